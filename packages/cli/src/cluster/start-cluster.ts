// A cluster for a test suite, from one call.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEFAULT_CACHE_MB, DEFAULT_SLOW_MS } from "../nodes/settings.ts";
import type { Cluster, ClusterNode, ClusterOptions, Topology } from "./cluster-types.ts";
import type { NodeProcess } from "./node-process.ts";
import { LOOPBACK } from "./ports.ts";
import { Supervisor } from "./supervisor.ts";
import { shardName, uniformTopology } from "./topology.ts";

function topologyOf({ shards, replicas, zones, topology }: ClusterOptions): Topology | undefined {
  if ((shards ?? replicas ?? zones) === undefined) return topology;
  if (topology !== undefined) throw new Error("give either topology, or shards, replicas and zones");
  for (const count of [shards ?? 2, replicas ?? 1])
    if (!Number.isInteger(count) || count < 1 || count > 100) throw new Error("shards and replicas are from 1 to 100");
  if (zones === undefined) return undefined;
  const uniform = uniformTopology(shards ?? 2, replicas ?? 1);
  const names = uniform.shards.map((_, position) => shardName(position));
  const zoneEntries = Object.entries(zones ?? {});
  for (const [zone, members] of zoneEntries) {
    if (!Array.isArray(members) || !members.every((name) => names.includes(name)))
      throw new Error(`the zone ${zone} must list some of the shards ${names.join(", ")}`);
  }
  const zonesOf = (name: string): string[] =>
    zoneEntries.filter(([, list]) => list.includes(name)).map(([zone]) => zone);
  return {
    ...uniform,
    shards: uniform.shards.map((shard, position) => ({ ...shard, zones: zonesOf(names[position]) })),
  };
}

function controlsOf(node: NodeProcess): ClusterNode {
  return {
    ...node.description,
    get pid() {
      return node.pid;
    },
    kill: () => node.stop("SIGKILL"),
    stop: () => node.stop("SIGTERM"),
    start: () => node.start(),
    freeze: () => node.signal("SIGSTOP"),
    thaw: () => node.signal("SIGCONT"),
  };
}

/** Starts a sharded cluster on loopback, each node a process, and resolves once it serves writes. */
export async function startCluster(options: ClusterOptions = {}): Promise<Cluster> {
  const topology = topologyOf(options);
  const dir = options.dir ?? (await mkdtemp(join(tmpdir(), "sherd-")));
  const discard = async (): Promise<void> => {
    if (options.dir === undefined) await rm(dir, { recursive: true, force: true });
  };
  const supervisor = new Supervisor({
    ...options,
    dir,
    topology,
    auth: options.auth !== undefined,
    env: { ...options.env, SHERD_ROOT_USER: options.auth?.user, SHERD_ROOT_PASSWORD: options.auth?.password },
    host: LOOPBACK,
    port: options.port ?? 0,
    httpPort: options.httpPort ?? 0,
    cacheMb: options.cacheMb ?? DEFAULT_CACHE_MB,
    slowMs: options.slowMs ?? DEFAULT_SLOW_MS,
    logLevel: options.logLevel ?? "error",
    onLog: options.onLog ?? ((line) => process.stderr.write(`${line}\n`)),
  });
  await supervisor.start().catch(async (error) => {
    await discard();
    throw error;
  });
  const nodes = [...supervisor.members, ...supervisor.routers].map(controlsOf);
  const routers = supervisor.entrances;
  const node = (nameOrAddress: string): ClusterNode => {
    const found = nodes.find(({ name, address }) => name === nameOrAddress || address === nameOrAddress);
    if (found !== undefined) return found;
    throw new Error(`there is no node ${nameOrAddress}; there are ${nodes.map(({ name }) => name).join(", ")}`);
  };
  return {
    uri: routers[0].uri,
    http: routers[0].http,
    routers,
    dir,
    nodes,
    node,
    primary: async (set) => node(await supervisor.findPrimary(set)),
    stop: () => supervisor.stop().then(discard),
  };
}
