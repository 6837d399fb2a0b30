import { Long } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";

const cluster = await clusterForFile({ shards: 2 });
const { client, admin } = cluster;
const db = client.db("reads");
const range = (count) => Array.from({ length: count }, (_, at) => at);
const ids = (documents) => documents.map(({ _id }) => _id);
const codeOf = (promise) =>
  promise.then(
    () => "no error",
    ({ code }) => code,
  );

async function filled(name, count, make = (at) => ({ group: at % 10, tags: [at % 3, 3 + (at % 4)] })) {
  const collection = db.collection(name);
  await collection.insertMany(range(count).map((_id) => ({ _id, ...make(_id) })));
  return collection;
}

/** Keys below `middle` on the first shard, the rest on the second. */
async function shardAt(name, middle) {
  const namespace = `reads.${name}`;
  await admin({ shardCollection: namespace, key: { _id: 1 } });
  await admin({ split: namespace, middle: { _id: middle } });
  await admin({ moveChunk: namespace, find: { _id: 0 }, to: "shard0000" });
  await admin({ moveChunk: namespace, find: { _id: middle }, to: "shard0001" });
}

await admin({ balancerStop: 1 });
await shardAt("spread", 500);
const spread = await filled("spread", 1000);
await spread.createIndex({ group: 1 });

describe("find", () => {
  test("gives each of many finds that share a request its own answer, also when one fails or is long", async () => {
    const finds = Array.from({ length: 60 }, (_, i) => spread.findOne({ _id: 17 * i }));
    const failing = spread.findOne({ _id: 1, $expr: { $divide: ["$_id", 0] } }).catch(({ code }) => code);
    const long = spread.find({ _id: { $lt: 400 } }).toArray();
    const expected = Array.from({ length: 60 }, (_, i) => (17 * i < 1000 ? 17 * i : undefined));
    expect((await Promise.all(finds)).map((found) => found?._id)).toEqual(expected);
    expect([typeof (await failing), (await long).length]).toEqual(["number", 400]);
  });

  test("by equalities follows the data and the indexes, and is counted, however often its shape has run", async () => {
    const people = db.collection("people");
    await people.insertMany(Array.from({ length: 600 }, (_, _id) => ({ _id, team: _id < 500 ? "big" : `t${_id}` })));
    await people.createIndex({ team: 1 });
    const sizes = [];
    for (const team of ["t501", "t502", "t503", "big", "t504", "t505", null, "t506"])
      sizes.push((await people.find({ team }).toArray()).length);
    expect(sizes).toEqual([1, 1, 1, 500, 1, 1, 0, 1]);
    await people.insertOne({ _id: 600, team: ["t506", "t507"] });
    expect(ids(await people.find({ team: "t506" }).toArray())).toEqual([506, 600]);
    for (let _id = 0; _id < 5; _id++) await people.findOne({ _id });
    const uses = await people.aggregate([{ $indexStats: {} }]).toArray();
    expect(Object.fromEntries(uses.map(({ name, accesses }) => [name, accesses.ops]))).toEqual({ _id_: 5, team_1: 9 });
    await people.dropIndex("team_1");
    expect(ids(await people.find({ team: "t507" }).toArray())).toEqual([507, 600]);
  });

  test("gets a document by an _id of any number type", async () => {
    for (const _id of [7, Long.fromInt(707)]) expect(await spread.findOne({ _id })).toMatchObject({ group: 7 });
    expect(await spread.findOne({ _id: 7.5 })).toBeNull();
  });

  test("merges shards in the order of a field that the projection hides", async () => {
    const found = await spread
      .find({}, { sort: { group: -1, _id: 1 }, projection: { _id: 1 }, skip: 48, limit: 4 })
      .toArray();
    expect(found).toEqual([{ _id: 489 }, { _id: 499 }, { _id: 509 }, { _id: 519 }]);
  });

  test("follows min, max, returnKey and $natural", async () => {
    const one = await filled("bounded", 30);
    await one.createIndex({ group: 1 });
    const keys = await one
      .find({}, { hint: "group_1", min: { group: 3 }, max: { group: 5 }, returnKey: true })
      .toArray();
    expect(keys.map(({ group }) => group)).toEqual([3, 3, 3, 4, 4, 4]);
    expect(keys[0]).toEqual({ group: 3 });
    expect(ids(await one.find().sort({ $natural: -1 }).limit(2).toArray())).toEqual([29, 28]);
    expect(await codeOf(one.find().hint("absent").toArray())).toBe(2);
  });

  test("checks the query of a collection that does not exist", async () => {
    expect(await db.collection("absent").find({ a: 1 }).toArray()).toEqual([]);
    expect(await codeOf(db.collection("absent").findOne({ a: { $bad: 1 } }))).toBe(2);
  });

  test("ends a batch at 16 MiB", async () => {
    await filled("large", 5, () => ({ text: "x".repeat(5 * 2 ** 20) }));
    const { cursor } = await db.command({ find: "large", singleBatch: true });
    expect(ids(cursor.firstBatch)).toEqual([0, 1, 2]);
    expect(ids(await db.collection("large").find().sort({ text: 1, _id: -1 }).toArray())).toEqual([4, 3, 2, 1, 0]);
  });
});

test("count and distinct span the shards", async () => {
  expect(await spread.estimatedDocumentCount()).toBe(1000);
  expect(await db.command({ count: "spread", query: { group: 1 }, skip: 95, limit: 20 })).toMatchObject({ n: 5 });
  expect(await spread.distinct("tags", { _id: { $in: [0, 999] } })).toEqual([0, 3, 6]);
});

test("explain shows the shards asked, the index and what was examined", async () => {
  const scattered = await spread.find({ group: 4, tags: 0 }).explain("executionStats");
  const { stage, shards } = scattered.queryPlanner.winningPlan;
  expect([stage, shards.map(({ shardName }) => shardName)]).toEqual(["SHARD_MERGE", ["shard0000", "shard0001"]]);
  expect(JSON.stringify(shards[0].winningPlan)).toContain('"indexName":"group_1"');
  expect(scattered.executionStats).toMatchObject({ nReturned: 33, totalKeysExamined: 100, totalDocsExamined: 100 });
  const targeted = await spread.find({ _id: { $gt: 600 } }).explain("queryPlanner");
  expect(targeted.queryPlanner.winningPlan).toMatchObject({
    stage: "SINGLE_SHARD",
    shards: [{ shardName: "shard0001" }],
  });
  const grouped = await spread.aggregate([{ $group: { _id: "$group" } }]).explain("executionStats");
  expect(grouped.splitPipeline.shardsPart).toHaveLength(1);
  expect(grouped.executionStats).toMatchObject({ nReturned: 10, totalKeysExamined: 20, totalDocsExamined: 0 });
  const deletion = await db.command({ explain: { delete: "spread", deletes: [{ q: { group: 1 }, limit: 0 }] } });
  expect([deletion.executionStats.nReturned, await spread.countDocuments()]).toEqual([100, 1000]);
});

test("a view is read through its pipeline, under its own collation", async () => {
  await db.createCollection("ones", { viewOn: "spread", pipeline: [{ $match: { group: 1 } }] });
  await db.createCollection("lateOnes", {
    viewOn: "ones",
    pipeline: [{ $match: { _id: { $gt: 970 } } }, { $unset: "tags" }],
  });
  const view = db.collection("lateOnes");
  expect(await view.find().sort({ _id: -1 }).limit(1).toArray()).toEqual([{ _id: 991, group: 1 }]);
  expect([await view.estimatedDocumentCount(), await view.distinct("_id")]).toEqual([3, [971, 981, 991]]);
  expect(await codeOf(view.findOne({}, { collation: { locale: "fr" } }))).toBe(167);
});

describe("a cursor", () => {
  async function opened(session, collection = "spread") {
    const { cursor } = await db.command({ find: collection, batchSize: 1 }, { session, useBigInt64: true });
    return { getMore: cursor.id, collection, batchSize: 1 };
  }

  test("belongs to its session and its collection, and ends with either", async () => {
    const session = client.startSession();
    const getMore = await opened(session);
    expect(await codeOf(db.command(getMore, { session: client.startSession() }))).toBe(50738);
    expect(await codeOf(db.command({ ...getMore, collection: "other" }, { session }))).toBe(13);
    expect((await db.command(getMore, { session })).cursor.nextBatch).toHaveLength(1);
    await admin({ endSessions: [session.id] });
    expect(await codeOf(db.command(getMore, { session }))).toBe(43);

    const dropped = await filled("dropped", 10);
    const onDropped = await opened(session, "dropped");
    await dropped.drop();
    expect(await codeOf(db.command(onDropped, { session }))).toBe(175);
  });

  test("can be killed", async () => {
    const session = client.startSession();
    const getMore = await opened(session);
    const { cursorsKilled } = await db.command(
      { killCursors: "spread", cursors: [getMore.getMore] },
      { useBigInt64: true },
    );
    expect(cursorsKilled).toEqual([getMore.getMore]);
    expect(await codeOf(db.command(getMore, { session }))).toBe(43);
  });

  /** Starts the query, makes the change while the shard still holds most of it, and reads the rest. */
  async function idsAcross(cursor, change) {
    const first = await cursor.batchSize(5).next();
    await change();
    return ids([first, ...(await cursor.toArray())]).sort((a, b) => a - b);
  }

  test.each([
    ["stored order", {}],
    ["an index", { hint: { group: 1 } }],
  ])("in %s gives each document once although its range moves away and is deleted", async (name, options) => {
    const moving = `moving${name.length}`;
    await shardAt(moving, 300);
    const collection = await filled(moving, 600);
    await collection.createIndex({ group: 1 });
    const move = (_id, to) => admin({ moveChunk: collection.namespace, find: { _id }, to, _waitForDelete: true });
    const found = await idsAcross(collection.find({}, options), async () => {
      await move(0, "shard0001");
      await move(300, "shard0000");
    });
    expect(found).toEqual(range(600));
  });

  test("gives each document once although its collection is re-keyed", async () => {
    const collection = await filled("rekeyed", 400);
    const shard = () => admin({ shardCollection: collection.namespace, key: { _id: "hashed" } });
    expect(await idsAcross(collection.find(), shard)).toEqual(range(400));
  });

  test("gives each document once although its index turns multikey or is dropped", async () => {
    const collection = await filled("reindexed", 400);
    await collection.createIndex({ group: 1 });
    const query = () => collection.find({ group: { $gte: 0 } }).hint("group_1");
    expect(await idsAcross(query(), () => collection.updateOne({ _id: 8 }, { $set: { group: [8, 9] } }))).toEqual(
      range(400),
    );
    expect(await idsAcross(query(), () => collection.dropIndex("group_1"))).toEqual(range(400));
  });
});

describe("long work", async () => {
  const count = 30_000;
  // Incompressible, and more than the store keeps in its write buffer, so that the scan is split among threads.
  const big = await filled("big", count, (at) => ({
    n: (at * 7919) % count,
    tags: [at % 3, 3],
    pad: crypto.getRandomValues(Buffer.alloc(700)),
  }));
  const endless = {
    $expr: { $reduce: { input: { $range: [0, 1e4] }, initialValue: 0, in: { $sum: { $range: ["$n", 1e5] } } } },
  };

  test("gives the same answers in the pool as a script does", async () => {
    expect(await big.count({ n: { $lt: 12_345 } })).toBe(12_345);
    const groups = await big.aggregate([{ $unwind: "$tags" }, { $sortByCount: "$tags" }]).toArray();
    expect(groups.map((group) => group.count)).toEqual([count, count / 3, count / 3, count / 3]);
    expect((await big.find().sort({ n: -1 }).limit(3).toArray()).map(({ n }) => n)).toEqual([
      count - 1,
      count - 2,
      count - 3,
    ]);
    expect((await big.find().sort({ n: 1 }).toArray()).map(({ n }) => n)).toEqual(range(count));
    expect(await big.find({ n: { $mod: [1000, 0] } }).toArray()).toHaveLength(count / 1000);
  });

  test("stops at maxTimeMS", async () => {
    expect(await codeOf(big.findOne(endless, { maxTimeMS: 200 }))).toBe(50);
  });

  test("lets other reads pass, and stops on the shard when its cursor is killed", async () => {
    // More of them than a shard has threads, so the last read is served only if the killed ones have stopped.
    for (let round = 0; round < 12; round++) {
      const session = client.startSession();
      const { cursor } = await db.command(
        { find: "big", filter: endless, batchSize: 0 },
        { session, useBigInt64: true },
      );
      const getMore = () => codeOf(db.command({ getMore: cursor.id, collection: "big" }, { session }));
      const [first, second] = [getMore(), getMore()];
      expect(await Promise.race([first, second])).toBe(293);
      expect(await big.findOne({ _id: round })).not.toBeNull();
      await db.command({ killCursors: "big", cursors: [cursor.id] });
      expect((await Promise.all([first, second])).sort()).toEqual([237, 293]);
    }
    expect(await big.count({ n: { $gte: 0 } })).toBe(count);
  });
});

test("$$USER_ROLES holds the roles of whoever reads", async () => {
  await db.command({ createUser: "ada", pwd: "a long password", roles: ["read"] });
  const ada = await cluster.connect({ auth: { username: "ada", password: "a long password" }, authSource: "reads" });
  const found = await ada
    .db("reads")
    .collection("spread")
    .findOne({ _id: 1 }, { projection: { roles: "$$USER_ROLES" } });
  expect(found.roles).toEqual([{ _id: "reads.read", role: "read", db: "reads" }]);
});
