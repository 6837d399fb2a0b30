// Changing a shard key on real processes. simulation/resharding.test.ts holds the copy at its steps.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MaxKey, MinKey } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { runSherd, scratchFolder, startSherd } from "./testing/program.ts";
import { chunksOf, documents, keepDoing, SHARDS, shardedCollection, statusOf } from "./testing/sharding.ts";

const [A, B] = SHARDS;
const [MIN, MAX] = [new MinKey(), new MaxKey()];
const cluster = await clusterForFile({ shards: 2, zones: { east: [A], west: [B] } });
const { admin, client } = cluster;
await admin({ balancerStop: 1 });

const layout = async (ns) => (await chunksOf(cluster, ns)).map(({ min, shard }) => [...Object.values(min), shard]);
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const indexNames = async (collection) => (await collection.indexes()).map(({ name }) => name).sort();
const sorted = (collection) => collection.find().sort({ _id: 1 }).toArray();
const byZone = (field, at) => [
  { zone: "east", min: { [field]: MIN }, max: { [field]: at } },
  { zone: "west", min: { [field]: at }, max: { [field]: MAX } },
];

async function filled(namespace, count, key = { a: "hashed" }) {
  const collection = await shardedCollection(cluster, namespace, key);
  await collection.insertMany(
    documents(count, (i) => ({ a: i, b: i % 100, n: 0 })),
    { ordered: false },
  );
  return collection;
}

test("a collection gets a new key under writes, while a cursor and a change stream go on", async () => {
  const rows = await filled("r.live", 600);
  await rows.createIndex({ n: 1 });
  const stream = rows.watch([], { showExpandedEvents: true });
  await stream.tryNext();
  const cursor = rows.find().batchSize(10);
  await cursor.hasNext();
  let increments = 0;
  const load = keepDoing(async (i) => {
    await rows.updateOne({ a: i % 500 }, { $inc: { n: 1 } });
    increments++;
  });
  await admin({ reshardCollection: "r.live", key: { b: 1 }, numInitialChunks: 10 });
  await load.stop();
  await rows.deleteOne({ _id: 599 });

  const events = [];
  while (events.at(-1)?.operationType !== "delete") events.push(await stream.next());
  await stream.close();
  const at = events.findIndex(({ operationType }) => operationType === "reshardCollection");
  expect(events[at].operationDescription).toMatchObject({ shardKey: { b: 1 }, oldShardKey: { a: "hashed" } });
  expect(events.map(({ documentKey }) => documentKey && Object.keys(documentKey)[0])).toEqual([
    ...Array(at).fill("a"),
    undefined,
    ...Array(increments + 1 - at).fill("b"),
  ]);
  expect(new Set((await cursor.toArray()).map(({ _id }) => _id)).size).toBe(600);
  expect((await sorted(rows)).reduce((sum, { n }) => sum + n, 0)).toBe(increments);
  expect(await indexNames(rows)).toEqual(["_id_", "a_hashed", "b_1", "n_1"]);
  expect((await client.db("r").command({ validate: "live" })).valid).toBe(true);
  const status = await statusOf(cluster, "r.live");
  expect(status).toMatchObject({ key: { b: 1 }, documents: 599 });
  for (const shard of status.shards) expect(shard.documents).toBeGreaterThan(0);
});

test("new zones replace the old, and a longer key refines zones and chunks", async () => {
  const rows = await filled("r.zoned", 200);
  const reshard = (options) => admin({ reshardCollection: "r.zoned", key: { b: 1 }, numInitialChunks: 1, ...options });
  await failsWith(reshard({ zones: [{ zone: "north", min: { b: 0 }, max: { b: 1 } }] }), 177);
  await reshard({ zones: byZone("b", 30) });
  expect((await statusOf(cluster, "r.zoned")).shards.map((shard) => shard.documents)).toEqual([60, 140]);
  await failsWith(reshard({ key: { a: 1 } }), 2);
  await failsWith(admin({ unshardCollection: "r.zoned" }), 20);

  await failsWith(admin({ refineCollectionShardKey: "r.zoned", key: { a: 1, b: 1 } }), 72);
  await admin({ refineCollectionShardKey: "r.zoned", key: { b: 1, a: "hashed" } });
  expect(await layout("r.zoned")).toEqual([
    [MIN, MIN, A],
    [30, MIN, B],
  ]);
  expect((await statusOf(cluster, "r.zoned")).zones[1]).toEqual({
    zone: "west",
    min: { b: 30, a: MIN },
    max: { b: MAX, a: MAX },
  });
  expect(await rows.countDocuments({ b: 30, a: 130 })).toBe(1);

  const shardDistribution = byZone("a", 50).map(({ min, max }, i) => ({ min, max, shard: [B, A][i] }));
  await failsWith(reshard({ key: { a: 1 }, zones: [], shardDistribution: shardDistribution.slice(1) }), 72);
  await failsWith(reshard({ key: { a: 1 }, zones: byZone("a", 50), shardDistribution }), 72);
  await reshard({ key: { a: 1 }, zones: [], shardDistribution });
  expect(await statusOf(cluster, "r.zoned")).toMatchObject({
    zones: [],
    shards: [{ documents: 150 }, { documents: 50 }],
  });
});

test("unsharding keeps _id unique, and what cannot be resharded stays as it was", async () => {
  const rows = await shardedCollection(cluster, "r.twins", { a: 1 });
  await admin({ moveRange: "r.twins", min: { a: 10 }, max: { a: MAX }, toShard: B });
  await rows.insertMany([
    { _id: 1, a: 1, list: [1] },
    { _id: 1, a: 11 },
  ]);
  await failsWith(admin({ unshardCollection: "r.twins" }), 11000);
  await failsWith(admin({ reshardCollection: "r.twins", key: { list: "hashed" } }), 61);
  await rows.createIndex({ a: 1, u: 1 }, { unique: true });
  await failsWith(admin({ reshardCollection: "r.twins", key: { u: 1 } }), 72);
  await failsWith(admin({ reshardCollection: "r.twins", key: { u: 1 }, unique: true }), 2);
  await failsWith(admin({ reshardCollection: "r.absent", key: { u: 1 } }), 26);
  await failsWith(admin({ abortReshardCollection: "r.twins" }), 339);
  expect((await rows.deleteOne({ a: 11 })).deletedCount).toBe(1);

  await admin({ unshardCollection: "r.twins", toShard: B });
  const { unsharded } = await admin({ shardingStatus: 1 });
  expect(unsharded.find(({ namespace }) => namespace === "r.twins")).toMatchObject({ shard: B, documents: 1 });
  await failsWith(rows.insertOne({ _id: 1, a: 12 }), 11000);
  expect(await indexNames(rows)).toEqual(["_id_", "a_1", "a_1_u_1"]);
  await failsWith(admin({ refineCollectionShardKey: "r.twins", key: { a: 1 } }), 118);
});

test("a time series and a collated collection keep their documents and their rules", async () => {
  const db = client.db("r");
  await admin({ shardCollection: "r.series", key: { "m.site": 1 }, timeseries: { timeField: "t", metaField: "m" } });
  const twin = { _id: 1, t: new Date(0), m: { site: 1, sensor: 2 } };
  await db.collection("series").insertMany([twin, twin]);
  await failsWith(admin({ reshardCollection: "r.series", key: { v: 1 } }), 5914001);
  await admin({ reshardCollection: "r.series", key: { "m.sensor": "hashed" } });
  expect(await db.collection("series").find({ "m.sensor": 2 }).toArray()).toEqual([twin, twin]);

  const names = await db.createCollection("names", { collation: { locale: "en", strength: 2 } });
  await admin({ shardCollection: "r.names", key: { a: 1 }, collation: { locale: "simple" } });
  await names.insertOne({ _id: "ann", a: 1 });
  await admin({ unshardCollection: "r.names" });
  await failsWith(names.insertOne({ _id: "ANN" }), 11000);
});

test("a global unique index holds through a resharding, and an empty collection can be resharded", async () => {
  const users = await shardedCollection(cluster, "r.users", { a: 1 });
  await admin({ reshardCollection: "r.users", key: { b: 1 } });
  const indexes = [{ key: { email: 1 }, name: "email", unique: true, global: true }];
  await client.db("r").command({ createIndexes: "users", indexes });
  await users.insertMany(documents(20, (i) => ({ a: i, b: i, email: `${i}@example.com` })));
  await admin({ reshardCollection: "r.users", key: { a: "hashed" }, numInitialChunks: 4 });
  expect((await layout("r.users")).map(([, shard]) => shard)).toEqual([A, A, B, B]);
  for (let a = 0; a < 20; a++) {
    expect(await users.findOne({ email: `${a}@example.com` })).toMatchObject({ a });
    await failsWith(users.insertOne({ a: -a, email: `${a}@example.com` }), 11000);
  }
});

test("configureCollectionBalancing sets a collection's own chunk size, and merges its small chunks", async () => {
  const rows = await filled("r.tuned", 10, { a: 1 });
  const configure = (settings) => admin({ configureCollectionBalancing: "r.tuned", ...settings });
  for (const a of [3, 6]) await admin({ split: "r.tuned", middle: { a } });
  await configure({ defragmentCollection: true, enableAutoMerger: false, enableBalancing: false, chunkSize: 1 });
  expect(await layout("r.tuned")).toEqual([[MIN, A]]);
  expect(await client.db("config").collection("collections").findOne({ _id: "r.tuned" })).toMatchObject({
    maxChunkSizeBytes: 2 ** 20,
    enableAutoMerge: false,
    noBalance: true,
  });
  await rows.insertMany(documents(15, (a) => ({ a }), { from: 10, bytes: 100_000 }));
  await eventually(async () => (await layout("r.tuned")).length > 1);
  await failsWith(configure({ chunkSize: 2000 }), 72);
  await configure({ chunkSize: 0 });
  expect((await admin({ balancerCollectionStatus: "r.tuned" })).chunkSize).toBe(64);
});

test("a backup restores the instants on both sides of a resharding, which rewind refuses to cross", async () => {
  const rows = await filled("past.rows", 20);
  await rows.updateOne({ a: 1 }, { $set: { b: [1, 2] } });
  await admin({ configureCollectionBalancing: "past.rows", chunkSize: 7 });
  const folder = join(scratchFolder(), "backup");
  const tool = (name, ...args) => runSherd([name, "--uri", cluster.http, "--db", "past", ...args]);
  const follow = async () => {
    const follower = await startSherd(["backup", "--uri", cluster.http, "--db", "past", "--follow", folder]);
    follower.child.kill("SIGINT");
    expect((await follower.ended).status).toBe(0);
  };
  const mark = async () => {
    // The instant must lie between the writes on either side of it.
    const at = await sleep(5).then(() => new Date().toISOString());
    await sleep(5);
    return { at, documents: await sorted(rows), indexes: await indexNames(rows) };
  };
  await follow();
  await rows.createIndex({ n: 1 });
  await rows.updateOne({ a: 1 }, { $set: { b: 1 } });
  const before = await mark();
  await admin({ reshardCollection: "past.rows", key: { b: 1 }, zones: byZone("b", 5) });
  await rows.dropIndex("a_hashed");
  await rows.updateOne({ b: 1 }, { $set: { a: [1] } });
  await admin({ refineCollectionShardKey: "past.rows", key: { b: 1, _id: 1 } });
  await rows.deleteOne({ b: 2 });
  const after = await mark();
  // It reads all these events only now, when the collection has its last key.
  await follow();

  const restore = async ({ at }, into) => {
    expect(await tool("restore", "--at", at, "--collection", "rows", "--into", into, folder)).toMatchObject({
      status: 0,
      stderr: "",
    });
    return client.db("past").collection(into);
  };
  const [early, late] = await Promise.all([restore(before, "early"), restore(after, "late")]);
  expect([await sorted(early), await sorted(late)]).toEqual([before.documents, after.documents]);
  expect(await indexNames(late)).toEqual(after.indexes);
  expect((await statusOf(cluster, "past.early")).key).toEqual({ a: "hashed" });
  const { key, zones } = await statusOf(cluster, "past.rows");
  expect(await statusOf(cluster, "past.late")).toMatchObject({ key, zones });
  expect((await admin({ balancerCollectionStatus: "past.late" })).chunkSize).toBe(7);
  const { stderr } = await tool("rewind", "--collection", "rows", "--at", before.at, "--into", "never");
  expect(stderr).toMatch(/cannot show past.rows at .* Use a backup/);
});
