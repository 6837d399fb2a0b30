// npm run bench:reshard: `reshardCollection` on two shards, beside the copy that MongoDB makes for it. Linux only.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { documentAt, formatTable, median } from "@sherd/tools/bench";
import type { Db, Document } from "mongodb";
import { DEPLOYMENTS, type Server, type ServerName, startServer } from "./mongodb/deployments.ts";
import { describeMachine, memoryMb, startCpuClock } from "./process-usage.ts";

const LOAD_BATCH = 10_000;
const POLL_MS = 50;
const [IDLE_STEP_MS, MOST_IDLE_STEPS] = [1500, 40];
const NAMESPACE = "bench.users";
/** The collection starts with the first, and each round gives it the other. */
const KEYS = [{ _id: "hashed" }, { user: 1 }];

const { values: flags } = parseArgs({
  options: {
    documents: { type: "string", default: "1000000" },
    rounds: { type: "string", default: "4" },
    servers: { type: "string", default: "Sherd,MongoDB" },
    "cache-mb": { type: "string", default: "256" },
  },
});
const count = Number(flags.documents);

interface Round {
  readonly seconds: number;
  readonly cpuSeconds: number;
}

/** Sherd is timed for the whole command. */
async function reshardSherd({ pids }: Server, admin: Db, command: Document): Promise<Round> {
  const [startedMs, cpuMs] = [performance.now(), startCpuClock(pids)];
  await admin.command(command);
  return { seconds: (performance.now() - startedMs) / 1000, cpuSeconds: cpuMs() / 1000 };
}

/** MongoDB is timed only while it clones and builds indexes: not its sampling, its catching up or its commit. */
async function reshardMongodb({ pids }: Server, admin: Db, command: Document): Promise<Round> {
  const operations = admin.client.db("config").collection("reshardingOperations");
  let hasEnded = false;
  const ended = admin.command({ ...command, demoMode: true }).finally(() => {
    hasEnded = true;
  });
  const isCloning = async (): Promise<boolean> => (await operations.countDocuments({ state: "cloning" })) > 0;
  while (!hasEnded && !(await isCloning())) await sleep(POLL_MS);
  const [startedMs, cpuMs] = [performance.now(), startCpuClock(pids)];
  while (await isCloning()) await sleep(POLL_MS);
  const round = { seconds: (performance.now() - startedMs) / 1000, cpuSeconds: cpuMs() / 1000 };
  await ended;
  return round;
}

/** Both servers go on compacting, or freeing the old copy, after a command has answered. */
async function whenIdle({ pids }: Server): Promise<void> {
  for (let step = 0; step < MOST_IDLE_STEPS; step++) {
    const cpuMs = startCpuClock(pids);
    await sleep(IDLE_STEP_MS);
    if (cpuMs() < IDLE_STEP_MS / 10) return;
  }
}

function withSpread(values: readonly number[]): string {
  return `${median(values).toFixed(1)} (${Math.min(...values).toFixed(1)} to ${Math.max(...values).toFixed(1)})`;
}

async function measure(name: ServerName): Promise<string[]> {
  const server = await startServer(name, DEPLOYMENTS["two-shards"], Number(flags["cache-mb"]));
  try {
    const { db } = server.target("bench", count);
    const [admin, users] = [db.client.db("admin"), db.collection<Document & { _id: number }>("users")];
    await admin.command({ balancerStop: 1 });
    await admin.command({ shardCollection: NAMESPACE, key: KEYS[0] });
    for (let first = 0; first < count; first += LOAD_BATCH) {
      const batch = Array.from({ length: Math.min(LOAD_BATCH, count - first) }, (_, i) => documentAt(first + i, count));
      await users.insertMany(batch, { ordered: false });
    }
    const rounds: Round[] = [];
    let peakMb = 0;
    for (let round = 1; round <= Number(flags.rounds); round++) {
      await whenIdle(server);
      const ticker = setInterval(() => {
        peakMb = Math.max(peakMb, ...server.pids.map((pid) => memoryMb(pid, "RssAnon")));
      }, POLL_MS);
      const command = { reshardCollection: NAMESPACE, key: KEYS[round % 2] };
      const reshard = name === "Sherd" ? reshardSherd : reshardMongodb;
      rounds.push(await reshard(server, admin, command).finally(() => clearInterval(ticker)));
      console.error(name, JSON.stringify({ ...command, ...rounds.at(-1) }));
      assert.equal(await users.estimatedDocumentCount(), count);
    }
    const figures = (["seconds", "cpuSeconds"] as const).map((field) => withSpread(rounds.map((each) => each[field])));
    return [name, ...figures, peakMb.toFixed(0)];
  } finally {
    await server.stop();
  }
}

const rows: string[][] = [];
for (const name of flags.servers.split(",")) rows.push(await measure(name as ServerName));
console.log(`${count} documents on ${describeMachine()}`);
console.log(formatTable(["server", "seconds", "CPU seconds", "peak MB of a process"], rows));
