// npm run bench:move-in: `sherd migrate` beside mongodump piped into mongorestore, from a replica set. Linux only.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { PROGRAM, startCluster } from "@sherd/cli";
import { documentAt, formatTable, median } from "@sherd/tools/bench";
import { MongoClient } from "mongodb";
import { mongodbProgram, startMongodb } from "../test/testing/mongodb-server.ts";
import { describeMachine, memoryMb, startCpuClock } from "./process-usage.ts";

const LOAD_BATCH = 10_000;
const MS_PER_TICK = 10;
const { values: flags } = parseArgs({
  options: { documents: { type: "string", default: "1000000" }, rounds: { type: "string", default: "3" } },
});
const count = Number(flags.documents);

/** The programs of one way to move, each feeding the next. */
const WAYS: Record<string, (from: string, to: { uri: string; http: string }) => string[][]> = {
  "sherd migrate": (from, to) => [[...PROGRAM, "migrate", "--from", from, "--uri", to.http, "--db", "shop"]],
  "mongodump into mongorestore": (from, to) => [
    [mongodbProgram("mongodump"), "--quiet", "--uri", from, "--db", "shop", "--archive"],
    [mongodbProgram("mongorestore"), "--quiet", "--uri", to.uri, "--archive"],
  ],
};

function endedChildrenCpuMs(): number {
  const fields = readFileSync("/proc/self/stat", "latin1")
    .replace(/^.*\) /s, "")
    .split(" ");
  return (Number(fields[13]) + Number(fields[14])) * MS_PER_TICK;
}

/** Gives the most memory that the programs held, in MB. */
async function runPiped(programs: readonly string[][]): Promise<number> {
  let input: NodeJS.ReadableStream | undefined;
  const peaks = programs.map(async ([program, ...args]) => {
    const child = spawn(program, args, { stdio: [(input as never) ?? "ignore", "pipe", "ignore"] });
    input = child.stdout;
    let peakMb = 0;
    const ticker = setInterval(() => {
      peakMb = memoryMb(child.pid as number, "VmHWM") || peakMb;
    }, 100);
    const [status] = await once(child, "exit").finally(() => clearInterval(ticker));
    if (status !== 0) throw new Error(`${program} ${args[0]} ended with ${status}`);
    return peakMb;
  });
  return (await Promise.all(peaks)).reduce((sum, each) => sum + each);
}

async function measure(way: string, source: { uri: string }): Promise<number[]> {
  const cluster = await startCluster({ shards: 2 });
  const client = await MongoClient.connect(cluster.uri);
  try {
    const [startMs, toolsBefore] = [performance.now(), endedChildrenCpuMs()];
    const sherdCpuMs = startCpuClock(cluster.nodes.map(({ pid }) => pid as number));
    const peakMb = await runPiped(WAYS[way](source.uri, cluster));
    const spentMs = [performance.now() - startMs, endedChildrenCpuMs() - toolsBefore, sherdCpuMs()];
    const items = client.db("shop").collection("items");
    if ((await items.countDocuments()) !== count || !(await items.indexExists("code_1")))
      throw new Error(`${way} left something out`);
    return [...spentMs.map((ms) => ms / 1000), peakMb];
  } finally {
    await client.close();
    await cluster.stop();
  }
}

const source = await startMongodb({ cacheMb: 1024 });
try {
  const client = await MongoClient.connect(source.uri);
  const items = client.db("shop").collection("items");
  for (let first = 0; first < count; first += LOAD_BATCH) {
    const batch = Array.from({ length: Math.min(LOAD_BATCH, count - first) }, (_, i) => first + i);
    await items.insertMany(
      batch.map((n) => ({ ...documentAt(n, count), code: `c${(n * 7919) % 100_000_007}` })) as never[],
    );
  }
  await items.createIndex({ code: 1 }, { unique: true });
  await client.close();
  const rounds = new Map(Object.keys(WAYS).map((way) => [way, [] as number[][]]));
  for (let round = 0; round < Number(flags.rounds); round++)
    for (const [way, results] of rounds) results.push(await measure(way, source));
  const cell = (values: number[]): string =>
    `${median(values).toFixed(1)} (${Math.min(...values).toFixed(1)} to ${Math.max(...values).toFixed(1)})`;
  const rows = [...rounds].map(([way, results]) => [
    way,
    ...results[0].map((_, i) => cell(results.map((each) => each[i]))),
  ]);
  console.log(`${count} documents with a unique index, on ${describeMachine()}`);
  console.log(formatTable(["way", "seconds", "tools' CPU s", "Sherd's CPU s", "tools' peak MB"], rows));
} finally {
  await source.stop();
}
