import { startConfig } from "@sherd/config";
import { parseBson, SherdError } from "@sherd/document";
import { CONFIG_SET } from "@sherd/protocol";
import { SimulatedDisk } from "@sherd/replication/testing/simulation/simulated-disk.ts";
import { openSimulatedMember } from "@sherd/replication/testing/simulation/simulated-member.ts";
import { Connection, dispatch, openRouter, type Router } from "@sherd/router";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { Process, Timeline } from "@sherd/runtime/testing/timeline.ts";
import { type RunningShard, startShard } from "@sherd/shard";
import { MemoryFiles } from "@sherd/storage/testing/memory-store.ts";
import { type Document, deserialize, serialize } from "bson";
import { EPOCH_MS } from "./ambient.ts";
import { SimulatedNetwork } from "./network.ts";

const ROUTERS = "routers";
/** Elections take 0.4 to 0.8 s, so that a short storm has room for several. */
const TIMING = { tickMs: 100, heartbeatTicks: 1, electionTicks: 4 };

export interface Shape {
  /** The number of members of each shard. */
  readonly shards: readonly number[];
  readonly configMembers: number;
  readonly routers: number;
  readonly chunkSizeBytes: number;
  /** The most by which a machine's clock is off at the start. */
  readonly skewMs: number;
}

/** A machine, with what outlives its process. */
export class Node {
  readonly address: string;
  /** A shard's name, `config` or `routers`. */
  readonly set: string;
  readonly disk = new SimulatedDisk();
  readonly files = new MemoryFiles();
  clockSkewMs: number;
  process: Process | undefined;
  /** Set once the process has started its role. */
  shard: RunningShard["shard"] | undefined;
  router: Router | undefined;
  /** Fails the commands that the router has not answered. */
  readonly onDeath = new Set<() => void>();

  constructor(set: string, number: number, clockSkewMs: number) {
    this.address = `${set}:${number + 1}`;
    this.set = set;
    this.clockSkewMs = clockSkewMs;
  }
}

/** What a driver sees when its router dies: the command may or may not have run. */
const CONNECTION_LOST = { ok: 0, code: 9001, errmsg: "the router is gone" };

/** Config members, shards and routers, each running the production code on a simulated clock, network and disk. */
export class SimulatedCluster {
  readonly timeline = new Timeline();
  readonly random: SeededRandom;
  readonly network: SimulatedNetwork;
  readonly nodes: readonly Node[];
  readonly shardNames: readonly string[];
  /** The clock of clients and checks. It is right, and never stops. */
  readonly clock: Process;
  /** True from the end of the preparations until the last fault is healed. */
  isStormy = false;
  /** The first error that a node stopped with or logged, or that a workload threw. */
  failure: unknown;
  /** Counts of what has happened, which show that a run has tested something. */
  readonly counts: Record<string, number> = {};
  /** Called when a node reaches a fail point. The node waits for the result. */
  onFailPoint: (node: Node, name: string) => Promise<void> | undefined = (_, name) => void this.count(name);
  /** Called when a shard member has loaded its store. */
  readonly onShardStart = new Set<(node: Node) => void>();
  readonly #shape: Shape;
  readonly #trace: ((line: string) => void) | undefined;
  readonly limits;
  readonly #scans: { scanMs: number; scanRecords: number };

  constructor(random: SeededRandom, shape: Shape, trace?: (line: string) => void) {
    this.random = random;
    this.#shape = shape;
    this.#trace = trace;
    this.clock = new Process(this.timeline, random, () => EPOCH_MS + Math.floor(this.timeline.now));
    this.network = new SimulatedNetwork(this.timeline, random, (error) => this.fail(error));
    this.shardNames = shape.shards.map((_, i) => "abcdef"[i]);
    const sets = [
      [CONFIG_SET, shape.configMembers],
      ...shape.shards.map((size, i) => [this.shardNames[i], size]),
      [ROUTERS, shape.routers],
    ];
    this.nodes = sets.flatMap(([set, size]) =>
      Array.from({ length: size }, (_, i) => new Node(set, i, random.below(shape.skewMs))),
    );
    // With little of the log kept, a member that was away catches up by a snapshot.
    const history = random.pick([undefined, { ageMs: 60_000, bytes: 1_000_000 }]);
    this.limits = { history, segmentBytes: 8000, retainedBytes: random.pick([0, 1_000_000]), cachedBytes: 100_000 };
    // Slow scans of short pages leave time for writes to land behind them.
    this.#scans = { scanMs: random.pick([1, 10, 20]), scanRecords: random.pick([2, 4, 1000]) };
  }

  get routers(): Node[] {
    return this.membersOf(ROUTERS);
  }

  membersOf(set: string): Node[] {
    return this.nodes.filter((node) => node.set === set);
  }

  note(line: string): void {
    this.#trace?.(`${this.timeline.now.toFixed(1).padStart(8)} ${line}`);
  }

  count(what: string): void {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  fail(error: unknown): void {
    this.failure ??= error;
  }

  /** Starts every node, and resolves once the routers know all shards. */
  async open(): Promise<void> {
    for (const node of this.nodes) this.start(node);
    await this.until(() => this.routers.every(({ router }) => router !== undefined));
    const add = (name: string) =>
      this.require("admin", { addShard: `${name}/${this.membersOf(name).map(({ address }) => address)}`, name });
    await Promise.all(this.shardNames.map(add));
  }

  /** Gives the reply of one router, or of any. It never rejects. */
  command(database: string, command: Document, node = this.random.pick(this.routers)): Promise<Document> {
    const { router, process, onDeath } = node;
    const body = parseBson(Buffer.from(serialize({ ...command, $db: database })));
    return new Promise((resolve) => {
      const answer = (reply: Document): void => {
        onDeath.delete(lose);
        if (this.#trace) this.note(`${node.address} answers ${JSON.stringify(command)} with ${JSON.stringify(reply)}`);
        this.clock.after(1, () => resolve(reply));
      };
      const lose = (): void => answer(CONNECTION_LOST);
      if (router === undefined) return lose();
      onDeath.add(lose);
      process.after(this.random.fraction(), () =>
        dispatch(
          router,
          new Connection("client"),
          body,
          (reply) => process.alive && answer(deserialize(reply.detach().bson)),
        ),
      );
    });
  }

  /** As `command`, for a time without faults: it fails unless the command succeeds. */
  async require(database: string, command: Document): Promise<Document> {
    const reply = await this.command(database, command);
    if (isSuccess(reply)) return reply;
    throw new Error(`progress: ${JSON.stringify(command)} gave ${JSON.stringify(reply)}`);
  }

  async until(isMet: () => boolean | Promise<boolean>): Promise<void> {
    while (!(await isMet())) await this.clock.sleep(50);
  }

  start(node: Node): void {
    if (node.process) return;
    const process = new Process(this.timeline, this.random, () => this.clock.now() + node.clockSkewMs);
    node.process = process;
    this.note(`${node.address} starts`);
    process.after(0, () => this.#startRole(node, process).catch((error) => this.fail(error)));
  }

  kill(node: Node, losesPower: boolean): void {
    if (!node.process) return;
    this.note(`${node.address} ${losesPower ? "loses power" : "is killed"}`);
    node.process.alive = false;
    node.process = node.shard = node.router = node.files.owner = undefined;
    this.network.leave(node.address);
    for (const lose of node.onDeath) lose();
    if (!losesPower) return;
    node.disk.losePower(this.random);
    node.files.losePower(this.random.fraction());
  }

  async #startRole(node: Node, process: Process): Promise<void> {
    const { address, set } = node;
    const note = (fields: object, text: string): void => {
      if (this.#trace)
        this.note(
          `${address} ${text} ${JSON.stringify(fields, (_, value) => (value instanceof Error ? value.message : value))}`,
        );
    };
    /** Nodes recover from errors that have a code. Any other is a bug, even if it is only logged. */
    const warn = (fields: { err?: unknown }, text: string): void => {
      note(fields, text);
      if (process.alive && fields.err !== undefined && !(fields.err instanceof SherdError)) this.fail(fields.err);
    };
    const common = {
      network: this.network.join(address, process),
      runtime: {
        clock: process,
        failPoints: { reach: (name) => (process.alive ? this.onFailPoint(node, name) : undefined) },
      },
      log: { debug: note, info: note, warn, error: warn },
    };
    if (set === ROUTERS) {
      const config = this.membersOf(CONFIG_SET).map((member) => member.address);
      const settings = { tags: {}, scratchDir: "", version: "0", auth: false, slowMs: Number.POSITIVE_INFINITY };
      node.router = await openRouter({ ...common, ...settings, config });
      return;
    }
    const wait = (): Promise<void> => process.sleep(2 * this.random.fraction());
    const { scanMs, scanRecords } = this.#scans;
    const open = (options) =>
      openSimulatedMember(
        options,
        node.files.open({ wait: () => process.sleep(scanMs * this.random.fraction()), scanRecords }),
        node.disk.open(address, wait),
      );
    const member = {
      ...common,
      members: this.membersOf(set).map((each) => ({ address: each.address, priority: 1, tags: {} })),
      timing: TIMING,
      limits: this.limits,
      onFailure: (error) => this.fail(error),
    };
    if (set === CONFIG_SET)
      return void (await startConfig({ ...member, chunkSizeBytes: this.#shape.chunkSizeBytes }, open));
    node.shard = (await startShard({ ...member, name: set, cacheBytes: 2 ** 40, workerFile: "" }, open)).shard;
    for (const listener of this.onShardStart) listener(node);
  }
}

export function isSuccess(reply: Document): boolean {
  return reply.ok === 1 && reply.writeErrors === undefined && reply.writeConcernError === undefined;
}
