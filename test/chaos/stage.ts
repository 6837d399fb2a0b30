import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Cluster, type ClusterNode, type ClusterOptions, startCluster } from "@sherd/cli";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { type Document, MongoClient } from "mongodb";
import { Links } from "./links.ts";

export interface Settings {
  readonly seed: number;
  readonly seconds: number;
  readonly kills: number;
  readonly megabytes: number;
  readonly documents: number;
  readonly note: (line: string) => void;
}

/** A cluster of real processes, and the means to harm it. */
export interface Stage extends Settings {
  readonly cluster: Cluster;
  /** The official driver with its default settings, on the first router. */
  readonly client: MongoClient;
  /** Cutting works only on a stage with `proxies`. */
  readonly links: Links;
  readonly random: SeededRandom;
  /** The nodes' log lines. */
  readonly log: readonly string[];
  admin(command: Document): Promise<Document>;
  membersOf(set: string): ClusterNode[];
}

/** Gives its figures, or throws what it found wrong. */
export type Scenario = (settings: Settings) => Promise<object>;

const MAX_PROXIED_NODES = 14;

export async function onStage<T>(
  settings: Settings,
  options: ClusterOptions & { readonly proxies?: boolean },
  play: (stage: Stage) => Promise<T>,
): Promise<T> {
  const log: string[] = [];
  const links = await Links.open(options.proxies ? MAX_PROXIED_NODES : 0);
  const route = options.proxies ? links.route : undefined;
  let cluster: Cluster | undefined;
  let client: MongoClient | undefined;
  try {
    cluster = await startCluster({ cacheMb: 64, logLevel: "info", onLog: (line) => log.push(line), route, ...options });
    client = await MongoClient.connect(cluster.uri);
    const [{ nodes }, admin] = [cluster, client.db("admin")];
    const result = await play({
      ...settings,
      cluster,
      client,
      links,
      log,
      random: new SeededRandom(settings.seed),
      admin: (command) => admin.command(command),
      membersOf: (set) => nodes.filter((node) => node.set === set),
    });
    const failure = log.find((line) => line.includes("this member stops serving") || /^\s+at /.test(line));
    if (failure) throw new Error(`a node stopped by itself: ${failure}`);
    return result;
  } catch (error) {
    for (const line of log.slice(-40)) settings.note(line);
    throw error;
  } finally {
    await client?.close({ timeoutMS: 1000 });
    await cluster?.stop();
    links.close();
  }
}

/** Gives `play` a folder for fail points, and the environment in which nodes heed it. */
export async function withFailPoints<T>(play: (folder: string, env: Record<string, string>) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "sherd-fail-points-"));
  return play(folder, { SHERD_FAIL_POINTS: folder }).finally(() => rm(folder, { recursive: true }));
}

/** Waits until a set has a primary, and every member answers, holds its vote and is up to date. */
export async function whenWhole({ admin }: Stage, set: string, timeoutMs = 60_000): Promise<Document> {
  const isWell = ({ state, votes, voting, stalenessMs }: Document): boolean =>
    state <= 2 && voting === (votes === 1) && stalenessMs < 1000;
  for (const deadline = Date.now() + timeoutMs; ; await sleep(100)) {
    const status = await admin({ replSetGetStatus: 1, set }).catch((error) => ({ members: [], error: error.message }));
    if (status.members.some(({ state }: Document) => state === 1) && status.members.every(isWell)) return status;
    if (Date.now() > deadline) throw new Error(`${set} has not recovered: ${JSON.stringify(status)}`);
  }
}

export async function checkHashes({ admin }: Stage, set: string): Promise<string> {
  const reply = await admin({ dbHash: 1, set });
  if (!reply.match) throw new Error(`the members of ${set} differ: ${JSON.stringify(reply)}`);
  return reply.sets[0].members[0].hash;
}
