import { MaxKey, MinKey } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { runSherd, scratchFolder, startSherd } from "./testing/program.ts";
import { balanced, chunksOf, documents, SHARDS, shardedCollection, statusOf } from "./testing/sharding.ts";

const MB = 2 ** 20;
const [A, B, C] = SHARDS;
const cluster = await clusterForFile({ shards: 3, chunkSizeMb: 1 });
const { admin, client } = cluster;
const config = client.db("config");

const changes = () => config.collection("changelog").countDocuments();
const statusText = async () => (await runSherd(["status", "--uri", cluster.http])).stdout;

async function afterRounds(count) {
  const rounds = async () => (await admin({ balancerStatus: 1 })).numBalancerRounds;
  const first = await rounds();
  await eventually(async () => (await rounds()) >= first + count);
}

async function expectEven(namespace, shardCount) {
  await balanced(cluster, namespace);
  const { shards, chunks } = await statusOf(cluster, namespace);
  const loads = shards.map(({ bytes }) => bytes);
  expect(loads).toHaveLength(shardCount);
  expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(2 * MB);
  expect(Math.max(...chunks.map(({ bytes }) => bytes))).toBeLessThanOrEqual(MB);
}

test("a skewed load ends even and at rest, also after a shard is added and one removed", async () => {
  const COUNT = 14_000;
  const skewed = await shardedCollection(cluster, "b.skewed", { k: 1 });
  // The keys come in no order, and most of them crowd together at the low end.
  await skewed.insertMany(documents(COUNT, (i) => ({ k: ((i * 7919) % COUNT) ** 4 }), { bytes: 1000 }));
  await client
    .db("b")
    .collection("plain")
    .insertMany(documents(100, () => ({})));
  await expectEven("b.skewed", 3);
  const settled = await changes();
  await afterRounds(3);
  expect(await changes()).toBe(settled);
  expect(await admin({ shardingStatus: 1 })).toMatchObject({
    balancer: { working: false, reason: expect.stringMatching(/no move would even out|the bytes call for no move/) },
    warnings: [],
  });

  const { address } = await startSherd(["shard", "--name", "added", "--dir", scratchFolder(), "--port", "0"]);
  await admin({ addShard: address });
  await expectEven("b.skewed", 4);
  for (const leaving of ["added", A]) {
    expect((await admin({ removeShard: leaving })).state).toBe("started");
    await eventually(async () => (await admin({ removeShard: leaving })).state === "completed");
  }
  await expectEven("b.skewed", 2);
  expect(await skewed.distinct("_id")).toHaveLength(COUNT);
  expect(await client.db("b").collection("plain").countDocuments()).toBe(100);

  await skewed.deleteMany({});
  const owners = async () => (await chunksOf(cluster, "b.skewed")).map(({ shard }) => shard);
  await eventually(async () => (await owners()).every((shard, i, all) => shard !== all[i + 1]));
  await client.db("b").dropDatabase();
  await admin({ addShard: cluster.node(`${A}-0`).address });
});

test("zones set after loading end with every document on a shard of its zone", async () => {
  const people = await shardedCollection(cluster, "b.people", { site: 1, user: 1 });
  await people.insertMany(documents(3000, (i) => ({ site: ["e", "n", "w"][i % 3], user: i })));
  await admin({ balancerStop: 1 });
  for (const [site, shard] of [
    ["e", B],
    ["w", C],
  ]) {
    await admin({ addShardToZone: shard, zone: site });
    const [min, max] = [new MinKey(), new MaxKey()].map((user) => ({ site, user }));
    await admin({ updateZoneKeyRange: "b.people", min, max, zone: site });
  }
  expect((await admin({ balancerCollectionStatus: "b.people" })).firstComplianceViolation).toBe("zoneViolation");
  await admin({ balancerStart: 1 });
  await balanced(cluster, "b.people");
  for (const [site, shard] of [
    ["e", B],
    ["n", A],
    ["w", C],
  ]) {
    const { executionStats } = await people.find({ site, user: { $gte: 0 } }).explain("executionStats");
    expect(executionStats.executionStages.shards).toMatchObject([{ shardName: shard, nReturned: 1000 }]);
  }
});

test("nothing moves while it is stopped, outside its window or off for the collection, but chunks still split", async () => {
  const settings = config.collection("settings");
  const staysPut = async (reason) => {
    await afterRounds(2);
    expect((await admin({ balancerStatus: 1 })).reason).toContain(reason);
    expect(new Set((await chunksOf(cluster, "b.held")).map(({ shard }) => shard))).toEqual(new Set([A]));
  };
  await admin({ balancerStop: 1 });
  const held = await shardedCollection(cluster, "b.held", { _id: 1 });
  await held.insertMany(documents(4000, () => ({}), { bytes: 1000 }));
  await eventually(async () => (await chunksOf(cluster, "b.held")).length >= 4);
  await staysPut("stopped");

  const [start, stop] = [2, 3].map((hours) => `${(new Date().getHours() + hours) % 24}:00`);
  await settings.updateOne({ _id: "balancer" }, { $set: { activeWindow: { start, stop } } });
  await admin({ balancerStart: 1 });
  await staysPut("window");

  await config.collection("collections").updateOne({ _id: "b.held" }, { $set: { noBalance: true } });
  await settings.updateOne({ _id: "balancer" }, { $unset: { activeWindow: true } });
  await staysPut("b.held, whose balancing is off");

  await config.collection("collections").updateOne({ _id: "b.held" }, { $set: { noBalance: false } });
  await expectEven("b.held", 3);
});

test("status names a jumbo chunk's key and rising keys, and a jumbo chunk moves like any other", async () => {
  const hot = await shardedCollection(cluster, "b.hot", { user: 1 });
  await hot.insertMany(
    documents(2500, (i) => ({ user: i % 10 === 0 ? `u${(i * 37) % 101}` : "busy\u001b[0m" }), { bytes: 1000 }),
  );
  const rising = await shardedCollection(cluster, "b.rising", { at: 1 });
  await rising.insertMany(documents(1000, (at) => ({ at })));
  await balanced(cluster, "b.hot");
  const text = await statusText();
  expect(text).toContain('its 2250 documents have the key {"user":"busy\\u001b[0m"}');
  expect(text).toContain('rising values of {"at":1}');
  expect(text).toMatch(new RegExp(`${B} +\\d+ +[\\d,]+ +[\\d.]+ .?B +e\\b`));
  expect(text).not.toContain("\u001b");

  await admin({ moveChunk: "b.hot", find: { user: "busy\u001b[0m" }, to: C });
  await hot.deleteMany({ _id: { $gte: 100 } });
  await eventually(async () => !(await chunksOf(cluster, "b.hot")).some(({ jumbo }) => jumbo));
});
