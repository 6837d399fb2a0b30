import { Long, MaxKey, MinKey } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { chunksOf, documents, SHARDS, shardedCollection, statusOf } from "./testing/sharding.ts";

const [A, B] = SHARDS;
const [MIN, MAX] = [new MinKey(), new MaxKey()];
const cluster = await clusterForFile({ shards: 2 });
const { admin, client } = cluster;
await admin({ balancerStop: 1 });

const layout = async (ns) => (await chunksOf(cluster, ns)).map(({ min, shard }) => [Object.values(min)[0], shard]);
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });

async function filled(name, count = 1000, keyOf = (i) => i) {
  const collection = await shardedCollection(cluster, `c.${name}`, { k: 1 });
  await collection.insertMany(documents(count, (i) => ({ k: keyOf(i), tags: [i, -1] })));
  return collection;
}

test("split finds the median of the keys that are there, and dataSize measures any range", async () => {
  await filled("median", 1000, (i) => i * i);
  await admin({ split: "c.median", find: { k: 0 } });
  await admin({ split: "c.median", bounds: [{ k: MIN }, { k: 250_000 }] });
  await admin({ split: "c.median", middle: { k: 250_000 } });
  expect(await layout("c.median")).toEqual([
    [MIN, A],
    [62_500, A],
    [250_000, A],
  ]);
  expect((await statusOf(cluster, "c.median")).chunks.map((chunk) => chunk.documents)).toEqual([250, 250, 500]);
  await admin({ moveChunk: "c.median", find: { k: 70_000 }, to: B });
  const part = await admin({ dataSize: "c.median", keyPattern: { k: 1 }, min: { k: 100 }, max: { k: 360_000 } });
  const [expected] = await client
    .db("c")
    .collection("median")
    .aggregate([
      { $match: { k: { $gte: 100, $lt: 360_000 } } },
      { $group: { _id: null, size: { $sum: { $bsonSize: "$$ROOT" } } } },
    ])
    .toArray();
  expect(part).toMatchObject({ numObjects: 590, size: expected.size });
});

test("a split keeps the documents of one key value together, wherever they lie", async () => {
  await filled("low", 100, (i) => Math.max(i, 90));
  await filled("high", 100, (i) => Math.min(i, 10));
  await admin({ split: "c.low", find: { k: 0 } });
  await admin({ split: "c.high", find: { k: 0 } });
  expect([(await layout("c.low"))[1][0], (await layout("c.high"))[1][0]]).toEqual([91, 10]);
  await failsWith(admin({ split: "c.high", find: { k: 10 } }), 87);
});

test("mergeChunks joins whole chunks of one shard", async () => {
  await filled("merge");
  for (const k of [100, 200, 300]) await admin({ split: "c.merge", middle: { k } });
  await admin({ moveChunk: "c.merge", find: { k: 300 }, to: B });
  await failsWith(admin({ mergeChunks: "c.merge", bounds: [{ k: 200 }, { k: MAX }] }), 20);
  await failsWith(admin({ mergeChunks: "c.merge", bounds: [{ k: 50 }, { k: 300 }] }), 20);
  await admin({ mergeChunks: "c.merge", bounds: [{ k: MIN }, { k: 300 }] });
  expect((await statusOf(cluster, "c.merge")).chunks).toMatchObject([{ documents: 300 }, { documents: 700, shard: B }]);
});

test("moveRange carves its range out of a chunk, and takes indexes and the validator along", async () => {
  const moved = await filled("range");
  await moved.createIndex({ tags: 1 });
  await moved.createIndex({ k: 1, u: 1 }, { unique: true });
  await client.db("c").command({ collMod: "range", validator: { bad: { $exists: false } } });
  await admin({ moveRange: "c.range", min: { k: 100 }, max: { k: 200 }, toShard: B, waitForDelete: true });
  await admin({ moveRange: "c.range", min: { k: 900 }, toShard: B, waitForDelete: true });
  await admin({ moveRange: "c.range", max: { k: 10 }, toShard: B, waitForDelete: true });
  expect(await layout("c.range")).toEqual([
    [MIN, B],
    [10, A],
    [100, B],
    [200, A],
    [900, B],
  ]);
  const [{ shards }] = await client
    .db("admin")
    .aggregate([{ $shardedDataDistribution: {} }, { $match: { ns: "c.range" } }])
    .toArray();
  expect(shards).toMatchObject([
    { shardName: A, numOwnedDocuments: 790, numOrphanedDocs: 0 },
    { shardName: B, numOwnedDocuments: 210, numOrphanedDocs: 0 },
  ]);
  expect(
    await moved
      .find({ tags: { $gt: 149, $lt: 0 } })
      .hint("tags_1")
      .toArray(),
  ).toHaveLength(850);
  await failsWith(moved.insertOne({ k: 150 }), 11000);
  await failsWith(moved.insertOne({ k: 150.5, bad: true }), 121);
  expect((await client.db("c").command({ validate: "range" })).valid).toBe(true);
});

test("a retried write that crosses a migration takes effect once", async () => {
  const retried = await filled("retried", 10);
  // The test picks the transaction number, so the session must not go back to the pool that the others use.
  const own = await cluster.connect();
  const session = own.startSession();
  const command = {
    findAndModify: "retried",
    query: { k: 5 },
    update: { $inc: { n: 1 } },
    new: true,
    txnNumber: Long.fromInt(1000),
  };
  await own.db("c").command(command, { session });
  await admin({ moveChunk: "c.retried", find: { k: 5 }, to: B });
  expect((await own.db("c").command(command, { session })).value.n).toBe(1);
  expect((await retried.findOne({ k: 5 })).n).toBe(1);
  await session.endSession();
});

test("an open cursor gives each document once, while its range leaves, is deleted and comes back", async () => {
  const cursor = (await filled("cursor", 3000)).find({}, { batchSize: 200 });
  const ids = [(await cursor.next())._id];
  await admin({ moveChunk: "c.cursor", find: { k: 0 }, to: B, _waitForDelete: true });
  while (ids.length < 1500) ids.push((await cursor.next())._id);
  await admin({ moveChunk: "c.cursor", find: { k: 0 }, to: A });
  for await (const { _id } of cursor) ids.push(_id);
  expect(ids).toEqual([...Array(3000).keys()]);
});

test("two documents with one _id are both kept when they meet on a shard", async () => {
  const twins = await shardedCollection(cluster, "c.twins", { k: 1 });
  await admin({ moveRange: "c.twins", min: { k: 10 }, toShard: B });
  await twins.insertMany([
    { _id: 1, k: 1 },
    { _id: 1, k: 11 },
  ]);
  await admin({ moveChunk: "c.twins", find: { k: 11 }, to: A });
  expect((await twins.updateMany({ _id: 1 }, { $set: { seen: true } })).modifiedCount).toBe(2);
  expect(await twins.countDocuments({ _id: 1, seen: true })).toBe(2);
});

test("documents whose index entries fill several log entries are re-keyed, moved and deleted whole", async () => {
  const wide = client.db("c").collection("wide");
  await admin({ enableSharding: "c", primaryShard: A });
  await wide.createIndex({ tags: 1 });
  const tags = [...Array(500).keys()];
  await wide.insertMany([1, 2, 3, 4, 5].map((k) => ({ _id: String(k).repeat(2000), k, tags })));
  await admin({ shardCollection: "c.wide", key: { k: 1 } });
  for (const to of [B, A]) await admin({ moveChunk: "c.wide", find: { k: 1 }, to, _waitForDelete: true });
  expect(await wide.countDocuments({ tags: 499 }, { hint: "tags_1" })).toBe(5);
  expect((await client.db("c").command({ validate: "wide" })).valid).toBe(true);
});

test("moveCollection moves one unsharded collection, under writes, and no other", async () => {
  await admin({ enableSharding: "single", primaryShard: A });
  const [moved, kept] = ["moved", "kept"].map((name) => client.db("single").collection(name));
  for (const collection of [moved, kept]) await collection.insertMany(documents(200, () => ({ n: 0 })));
  await Promise.all([admin({ moveCollection: "single.moved", toShard: B }), moved.updateMany({}, { $inc: { n: 1 } })]);
  const shardOf = async (collection) =>
    (await collection.find().explain()).queryPlanner.winningPlan.shards[0].shardName;
  expect([await shardOf(moved), await shardOf(kept), await moved.countDocuments({ n: 1 })]).toEqual([B, A, 200]);
  await admin({ shardCollection: "single.kept", key: { _id: 1 } });
  await failsWith(admin({ moveCollection: "single.kept", toShard: B }), 20);
  await failsWith(admin({ moveCollection: "single.moved", toShard: "absent" }), 70);
});

test("movePrimary takes the unsharded collections along, and new ones start there", async () => {
  await admin({ enableSharding: "p", primaryShard: A });
  const plain = client.db("p").collection("plain");
  await plain.createIndex({ u: 1 }, { unique: true });
  await plain.insertMany(documents(500, (i) => ({ u: i })));
  await admin({ movePrimary: "p", to: B });
  await client.db("p").collection("later").insertOne({});
  for (const [name, count] of [
    ["plain", 500],
    ["later", 1],
  ]) {
    const parts = await client
      .db("p")
      .collection(name)
      .aggregate([{ $collStats: { count: {} } }])
      .toArray();
    expect(parts).toMatchObject([{ shard: B, count }]);
  }
  await failsWith(plain.insertOne({ u: 3 }), 11000);
});

test("requests that name nothing are refused", async () => {
  await filled("refusals", 1);
  await client.db("c").createCollection("unsharded");
  await failsWith(admin({ split: "c.missing", middle: { k: 1 } }), 26);
  await failsWith(admin({ split: "c.unsharded", middle: { _id: 1 } }), 118);
  await failsWith(admin({ split: "c.refusals", middle: { other: 1 } }), 61);
  await failsWith(admin({ split: "c.refusals", middle: { k: 1 }, find: { k: 1 } }), 72);
  await failsWith(admin({ moveChunk: "c.refusals", find: { k: 1 }, to: "nowhere" }), 70);
  await failsWith(admin({ moveChunk: "c.refusals", bounds: [{ k: 1 }, { k: 2 }], to: B }), 2);
  await failsWith(admin({ moveRange: "c.refusals", min: { k: 2 }, max: { k: 1 }, toShard: B }), 2);
  await failsWith(admin({ movePrimary: "missing", to: B }), 26);
});
