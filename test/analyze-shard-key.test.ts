import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const cluster = await clusterForFile({ shards: 2 });
const orders = cluster.client.db("shop").collection("orders");
await cluster.admin({ shardCollection: "shop.orders", key: { _id: "hashed" } });
const order = (n) => ({ n, customer: (n * 7919) % 250, state: n % 10 ? "paid" : "open", at: { shop: 1 }, tags: [n] });
await orders.insertMany(Array.from({ length: 1000 }, (_, n) => order(n)));
const analyze = (key, more) => cluster.admin({ analyzeShardKey: "shop.orders", key, ...more });
const sherd = async (...words) =>
  (
    await promisify(execFile)(process.execPath, [
      `${process.env.SHERD_DIST_DIR}/sherd.js`,
      ...words,
      "--uri",
      cluster.http,
    ])
  ).stdout;

test("it counts a key's values across shards, and tells whether they rise", async () => {
  expect((await analyze({ state: 1, "at.shop": 1 })).keyCharacteristics).toMatchObject({
    numDocsTotal: 1000,
    numDocsSampled: 1000,
    numDistinctValues: 2,
    mostCommonValues: [
      { value: { state: "paid", "at.shop": 1 }, frequency: 900 },
      { value: { state: "open", "at.shop": 1 }, frequency: 100 },
    ],
  });
  const trends = [];
  for (const key of [{ n: 1 }, { n: "hashed" }, { customer: 1 }, { "at.shop": 1 }, { absent: 1 }])
    trends.push((await analyze(key)).keyCharacteristics.monotonicity.type);
  expect(trends).toEqual(["monotonic", ...Array(4).fill("not monotonic")]);
  expect((await analyze({ n: 1 }, { sampleRate: 0.05 })).keyCharacteristics.numDocsSampled).toBe(50);
});

test("it tells where recent queries would go, and sherd status puts it into words", async () => {
  for (const filter of [{ customer: 1 }, { customer: 2, state: "paid" }, { customer: { $gt: 240 } }, { state: "open" }])
    await orders.findOne(filter);
  await orders.updateOne({ n: 5 }, { $set: { seen: true } });
  expect(await analyze({ customer: 1 }, { keyCharacteristics: false })).toMatchObject({
    readDistribution: {
      sampleSize: { total: 4, find: 4 },
      percentageOfSingleShardReads: 50,
      percentageOfMultiShardReads: 25,
      percentageOfScatterGatherReads: 25,
    },
    writeDistribution: { sampleSize: { total: 1, update: 1 }, percentageOfScatterGatherWrites: 100 },
  });
  const words = await sherd("status", "--analyze", "shop.orders", "--key", '{"state": 1}');
  expect(words).toContain("Bad: it has 2 values in 1,000 documents.");
  expect(words).toContain("Bad: 90% of the documents have");
  expect(words).toContain("of 4 recent reads, 50% would go to one shard");
});

test("sherd status and /metrics give the load by shard and collection", async () => {
  // Latencies come from samples, and a shard may pass over any one read.
  await eventually(async () => {
    await orders.find({ n: -1 }).toArray();
    const { shards } = await cluster.admin({ shardingStatus: 1 });
    return shards.every(({ load }) => load.readMs !== undefined);
  });
  expect(await sherd("status")).toMatch(
    /Load in the last 15 s\n.*reads\/s.*\n +shard0000 +all +[\d.,]+ +[\d.,]+.*\n +shop.orders/,
  );
  const metrics = await (await fetch(`${cluster.http}/metrics`)).text();
  const writes = [...metrics.matchAll(/^sherd_shard_operations_total{.*shop.orders.*writes.*} (\d+)/gm)];
  expect(writes).toHaveLength(2);
  expect(Number(writes[0][1]) + Number(writes[1][1])).toBeGreaterThanOrEqual(1000);
  expect(metrics).toMatch(/^sherd_shard_latency_seconds{.*shop.orders.*reads.*} 0\.\d+/m);
});

test.each([
  [{ key: { tags: 1 } }, 2],
  [{ key: { n: -1 } }, 2],
  [{ sampleRate: 2 }, 2],
  [{ sampleRate: 0.5, sampleSize: 5 }, 72],
  [{ keyCharacteristics: false, readWriteDistribution: false }, 72],
  [{ analyzeShardKey: "shop.none" }, 26],
])("%j is refused with code %i", async (fields, code) => {
  await expect(analyze({ n: 1 }, fields)).rejects.toMatchObject({ code });
});
