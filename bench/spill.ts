// npm run bench:spill: a sort and a group over five times the spill limit, with point reads meanwhile. Linux only.
import { randomBytes } from "node:crypto";
import { parseArgs } from "node:util";
import { type Collection, connect, type Document } from "@sherd/client";
import { MEMORY_LIMIT_BYTES } from "@sherd/query";
import { formatTable } from "@sherd/tools/bench";
import { startOneProcess } from "./one-process.ts";
import { memoryMb } from "./process-usage.ts";

const MIB = 2 ** 20;
const CACHE_MB = 64;
/** The documented bound for a process: its cache, and this. */
const HEADROOM_MB = 400;
const LOAD_BATCH = 1000;
/** A prime, so that multiplying by it shuffles the keys. */
const SHUFFLE = 1_000_003;

const { values: flags } = parseArgs({ options: { "text-bytes": { type: "string", default: "1000" } } });
const textBytes = Number(flags["text-bytes"]);
if (!(textBytes >= 100 && textBytes <= 10_000 && textBytes % 2 === 0))
  throw new Error("--text-bytes is even, from 100 to 10000");
const count = Math.ceil((5 * MEMORY_LIMIT_BYTES) / textBytes / LOAD_BATCH) * LOAD_BATCH;

/** Leaves out mapped table files, which the system drops when it needs the room. */
function anonymousMb(pid: number): number {
  return memoryMb(pid, "RssAnon");
}

async function load(rows: Collection): Promise<void> {
  for (let first = 0; first < count; first += LOAD_BATCH) {
    await rows.insertMany(
      Array.from({ length: LOAD_BATCH }, (_, at) => ({
        _id: first + at,
        key: ((first + at) * SHUFFLE) % count,
        text: randomBytes(textBytes / 2).toString("hex"),
      })),
    );
  }
}

async function sort(rows: Collection): Promise<void> {
  let next = 0;
  for await (const batch of rows.find({}, { sort: { key: 1 } }).batches()) {
    if (!batch.every(({ key, text }) => key === next++ && text.length === textBytes))
      throw new Error("the sort is wrong");
  }
  if (next !== count) throw new Error(`the sort gave ${next} of ${count} documents`);
}

async function group(rows: Collection): Promise<void> {
  const pipeline: Document[] = [
    { $group: { _id: { $mod: ["$key", count / 4] }, sum: { $sum: "$key" }, texts: { $push: "$text" } } },
  ];
  let groups = 0;
  for await (const batch of rows.aggregate(pipeline).batches()) {
    if (!batch.every(({ _id, sum, texts }) => sum === 4 * _id + 1.5 * count && texts.length === 4))
      throw new Error("a group is wrong");
    groups += batch.length;
  }
  if (groups !== count / 4) throw new Error(`there are ${groups} groups, not ${count / 4}`);
}

/** Runs the work while a second client reads one document after another. */
async function watch(
  name: string,
  work: Promise<void>,
  probe: Collection,
  pid: number,
): Promise<{ row: string[]; peakMb: number }> {
  const startedAt = performance.now();
  let [peakMb, isDone] = [0, false];
  const sampler = setInterval(() => {
    peakMb = Math.max(peakMb, anonymousMb(pid));
  }, 10);
  const waitsMs: number[] = [];
  const reading = (async (): Promise<void> => {
    while (!isDone) {
      const [_id, askedAt] = [Math.floor(Math.random() * count), performance.now()];
      if ((await probe.findOne({ _id }))?._id !== _id) throw new Error("a point read is wrong");
      waitsMs.push(performance.now() - askedAt);
    }
  })();
  const ending = work.finally(() => {
    isDone = true;
    clearInterval(sampler);
  });
  await Promise.all([ending, reading]);
  waitsMs.sort((a, b) => a - b);
  const waits = [0.5, 0.99, 1].map((rank) => waitsMs[Math.floor(rank * (waitsMs.length - 1))].toFixed(2));
  const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
  return { row: [name, seconds, peakMb.toFixed(0), String(waitsMs.length), ...waits], peakMb };
}

const server = await startOneProcess(CACHE_MB);
const clients = [await connect(server.http, { timeoutMs: 600_000 }), await connect(server.http)];
try {
  const [rows, probe] = clients.map((client) => client.db("bench").collection("spill"));
  await load(rows);
  console.log(
    `${count} documents with ${((count * textBytes) / MIB).toFixed(0)} MiB of text; ${anonymousMb(server.pid).toFixed(0)} MiB in use after the load`,
  );
  const runs = [
    await watch("sort", sort(rows), probe, server.pid),
    await watch("group", group(rows), probe, server.pid),
  ];
  console.log(
    formatTable(
      ["work", "seconds", "peak MiB", "point reads", "p50 ms", "p99 ms", "max ms"],
      runs.map(({ row }) => row),
    ),
  );
  const isWithin = runs.every(({ peakMb }) => peakMb <= CACHE_MB + HEADROOM_MB);
  console.log(`${isWithin ? "within" : "OVER"} the bound of ${CACHE_MB + HEADROOM_MB} MiB`);
  if (!isWithin) process.exitCode = 1;
} finally {
  for (const client of clients) client.close();
  await server.stop();
}
