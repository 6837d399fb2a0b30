// npm run bench:chunks: what routing and a split cost with 100,000 chunks in the catalog, against 100.
// The chunks are made by as many `split` commands, which takes a few minutes.
import assert from "node:assert/strict";
import { startCluster } from "@sherd/cli";
import { connect } from "@sherd/client";
import { formatRate, formatTable, measure, median, settle } from "@sherd/tools/bench";

const DOCUMENTS = 100_000;
const BATCH = 1000;
const [IN_FLIGHT, SECONDS, ROUNDS, SPLITS] = [64, 2, 3, 50];

async function elapsedMs(work: () => Promise<unknown>): Promise<number> {
  const startedMs = performance.now();
  await work();
  return performance.now() - startedMs;
}

async function measureWith(chunks: number): Promise<string[]> {
  const cluster = await startCluster({ shards: 2 });
  const client = await connect(cluster.http, { timeoutMs: 120_000 });
  try {
    const admin = client.db("admin");
    const documents = client.db("bench").collection("many");
    const split = (_id: number): Promise<unknown> => admin.command({ split: "bench.many", middle: { _id } });
    const chunkCount = async (): Promise<number> =>
      (await admin.command({ shardingStatus: 1, maxChunks: 0 })).collections[0].chunkCount;
    await admin.command({ balancerStop: 1 });
    await admin.command({ enableSharding: "bench", primaryShard: "shard0000" });
    await admin.command({ shardCollection: "bench.many", key: { _id: 1 } });
    await admin.command({ moveRange: "bench.many", min: { _id: DOCUMENTS / 2 }, toShard: "shard0001" });
    for (let first = 0; first < DOCUMENTS; first += BATCH)
      await documents.insertMany(Array.from({ length: BATCH }, (_, i) => ({ _id: first + i })));
    const splitHalf = async (first: number): Promise<void> => {
      for (let i = 1; i < chunks / 2; i++) await split(first + (i * DOCUMENTS) / chunks);
    };
    await Promise.all([splitHalf(0), splitHalf(DOCUMENTS / 2)]);
    assert.equal(await chunkCount(), chunks);

    let reads = 0;
    const read = async (): Promise<void> => {
      const _id = (++reads * 7919) % DOCUMENTS;
      assert.equal((await documents.findOne({ _id }))?._id, _id);
    };
    await settle();
    await measure(read, IN_FLIGHT, { seconds: SECONDS });
    const rates: number[] = [];
    while (rates.length < ROUNDS) rates.push((await measure(read, IN_FLIGHT, { seconds: SECONDS })).perSecond);

    // The command answers once this router has the new chunks. What follows it pays for any cache that was dropped.
    const costs: number[][] = [];
    for (let i = 0; i < SPLITS; i++) {
      const _id = i * 1999;
      costs.push([
        await elapsedMs(() => split(_id + 0.5)),
        await elapsedMs(() => documents.findOne({ _id })),
        await elapsedMs(() => documents.updateOne({ _id }, { $inc: { n: 1 } })),
        await elapsedMs(() => documents.find({}, { limit: 1 }).toArray()),
      ]);
    }
    return [
      formatRate(chunks),
      formatRate(median(rates)),
      ...costs[0].map((_, i) => median(costs.map((cost) => cost[i])).toFixed(2)),
    ];
  } finally {
    client.close();
    await cluster.stop();
  }
}

const rows = [await measureWith(100), await measureWith(DOCUMENTS)];
const header = [
  "chunks",
  "reads by key per s",
  "split and refresh ms",
  "next read ms",
  "next write ms",
  "next scatter ms",
];
console.log(formatTable(header, rows));
