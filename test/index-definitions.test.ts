import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { codeOf, indexNames } from "./testing/definitions.ts";

const cluster = await clusterForFile({ shards: 1 });

let databases = 0;
const newDatabase = () => cluster.client.db(`db${++databases}`);

test.each([
  [{ key: { a: "text" }, default_language: "klingon" }, 67],
  [{ key: { a: "2dsphere", b: "text" } }, 67],
  [{ key: { "$**": 1 }, unique: true }, 67],
  [{ key: { a: 0 } }, 67],
  [{ key: { a: "hashed" }, unique: true }, 16764],
  [{ key: { a: 1 }, sparse: true, partialFilterExpression: { a: 1 } }, 67],
  [{ key: { a: 1, b: 1 }, expireAfterSeconds: 1 }, 67],
  [{ key: { _id: 1 }, sparse: true }, 197],
])("createIndexes refuses %j", async (index, code) => {
  expect(await codeOf(newDatabase().command({ createIndexes: "c", indexes: [{ name: "i", ...index }] }))).toBe(code);
});

test("an index is made once, and a different one cannot take its name or its place", async () => {
  const collection = newDatabase().collection("c");
  await collection.createIndex({ a: 1 }, { partialFilterExpression: { b: 1, c: { $gt: 2 } } });
  await collection.createIndex({ a: 1 }, { partialFilterExpression: { $and: [{ c: { $gt: 2 } }, { b: { $eq: 1 } }] } });
  expect(await codeOf(collection.createIndex({ a: 1 }))).toBe(86);
  await collection.createIndex({ a: 1 }, { name: "plain" });
  expect(await codeOf(collection.createIndex({ a: 1 }, { name: "again" }))).toBe(85);
  expect(await codeOf(collection.dropIndex({ a: 1 }))).toBe(181);
  expect(await codeOf(collection.dropIndex("_id_"))).toBe(72);
  expect(await indexNames(collection)).toEqual(["_id_", "a_1", "plain"]);
  await collection.dropIndexes();
  expect(await indexNames(collection)).toEqual(["_id_"]);
});

test("a collection has at most 64 indexes", async () => {
  const collection = newDatabase().collection("c");
  await collection.createIndexes(Array.from({ length: 63 }, (_, i) => ({ key: { [`f${i}`]: 1 } })));
  expect(await codeOf(collection.createIndex({ more: 1 }))).toBe(67);
});

test("a build that meets a duplicate or parallel arrays leaves none of its indexes", async () => {
  const collection = newDatabase().collection("c");
  await collection.insertMany([{ a: 1, b: [1], c: [1] }, { a: [2, 1] }]);
  const failure = await collection
    .createIndexes([{ key: { b: 1 } }, { key: { a: 1 }, unique: true }])
    .catch((error) => error);
  expect(failure).toMatchObject({ code: 11000, keyValue: { a: 1 } });
  expect(await codeOf(collection.createIndex({ b: 1, c: 1 }))).toBe(171);
  expect(await indexNames(collection)).toEqual(["_id_"]);
  expect(await codeOf(collection.insertOne({ a: 1, b: [1], c: [1] }))).toBe("ok");
});

test("collMod hides an index, and makes one unique once its duplicates are gone", async () => {
  const db = newDatabase();
  const collection = db.collection("c");
  const change = (options) => db.command({ collMod: "c", index: { name: "a_1", ...options } });
  await collection.insertMany([
    { _id: 1, a: 1 },
    { _id: 2, a: 1 },
  ]);
  await collection.createIndex({ a: 1 });
  expect(await change({ hidden: true })).toMatchObject({ hidden_old: false, hidden_new: true });
  expect(await codeOf(collection.find().hint("a_1").toArray())).toBe(2);
  expect(await codeOf(change({ unique: true }))).toBe(72);
  await change({ prepareUnique: true });
  expect(await codeOf(collection.insertOne({ a: 1 }))).toBe(11000);
  expect(await codeOf(change({ unique: true }))).toBe(359);
  await collection.deleteOne({ _id: 2 });
  await change({ unique: true });
  expect((await collection.indexes())[1]).toEqual({ v: 2, key: { a: 1 }, name: "a_1", unique: true, hidden: true });
});

test("$indexStats counts the reads that used an index", async () => {
  const collection = newDatabase().collection("c");
  await collection.createIndexes([{ key: { a: 1 } }, { key: { b: 1 } }]);
  await collection.insertOne({ a: 1 });
  await collection.findOne({ a: 1 });
  await collection.countDocuments({ a: { $gt: 0 } });
  const uses = await collection.aggregate([{ $indexStats: {} }]).toArray();
  expect(uses.slice(1).map(({ name, accesses }) => [name, accesses.ops])).toEqual([
    ["a_1", 2],
    ["b_1", 0],
  ]);
});

test("indexes built while documents change agree with a scan", async () => {
  const db = newDatabase();
  const collection = db.collection("c");
  const count = 6000;
  await collection.insertMany(
    Array.from({ length: count }, (_, _id) => ({ _id, a: _id % 100, tags: [_id % 7, _id % 11], u: _id })),
  );
  let [building, writes] = [true, 0];
  const write = async (step) => {
    for (let i = step; building; i += 7919, writes++) {
      const from = i % count;
      const some = { _id: { $gte: from, $lt: from + 40 } };
      if (step === 0) await collection.updateMany(some, { $inc: { a: 1 } });
      else if (step === 1) await collection.updateMany(some, { $set: { untouchedKeys: i }, $push: { tags: i % 13 } });
      else if (step === 2) await collection.deleteOne(some);
      else await collection.insertOne({ _id: from + i / 1e9, a: i % 100, u: -i });
    }
  };
  const writers = Promise.all([0, 1, 2, 3].map(write));
  await collection.createIndexes([
    { key: { a: 1, tags: -1 } },
    { key: { u: 1 }, unique: true },
    { key: { a: "hashed" } },
  ]);
  const writesDuringBuild = writes;
  building = false;
  await writers;
  expect(writesDuringBuild).toBeGreaterThan(4);
  expect(await db.command({ validate: "c" })).toMatchObject({ valid: true, errors: [], nIndexes: 4 });
  for (const [filter, hint] of [
    [{ a: { $gt: 90 }, tags: 3 }, "a_1_tags_-1"],
    [{ u: { $lt: 500 } }, "u_1"],
    [{ a: 7 }, "a_hashed"],
  ]) {
    const idsBy = (hint) => collection.find(filter, { hint, sort: { _id: 1 }, projection: { _id: 1 } }).toArray();
    expect(await idsBy(hint)).toEqual(await idsBy({ $natural: 1 }));
  }
});

test.each(["dropIndexes", "drop", "killOp"])("%s ends a build that is under way", async (ender) => {
  const db = newDatabase();
  const collection = db.collection("c");
  await collection.insertOne({ a: 1 });
  const shard = cluster.node("shard0000-0");
  shard.freeze();
  const build = codeOf(collection.createIndex({ a: 1 }));
  const building = async () =>
    (await db.command({ listIndexes: "c", includeIndexBuildInfo: true })).cursor.firstBatch.length > 1;
  const operations = async (name) => (await cluster.admin({ currentOp: 1, [`command.${name}`]: "c" })).inprog;
  await eventually(building);
  const ended =
    ender === "killOp"
      ? cluster.admin({ killOp: 1, op: (await operations("createIndexes"))[0].opid })
      : db.command(ender === "drop" ? { drop: "c" } : { dropIndexes: "c", index: "a_1" });
  await (ender === "killOp" ? ended : eventually(async () => (await operations(ender)).length > 0));
  // The coordinator hears calls in order, so it has the one that ends the build when it answers this.
  await building();
  shard.thaw();
  await ended;
  expect(await build).toBe(ender === "killOp" ? 11601 : 276);
  await collection.createIndex({ b: 1 });
  expect(await indexNames(collection)).toEqual(["_id_", "b_1"]);
});

test("a build that outlasts maxTimeMS leaves no index", async () => {
  const db = newDatabase();
  const collection = db.collection("c");
  await collection.insertOne({ a: 1 });
  const shard = cluster.node("shard0000-0");
  shard.freeze();
  const code = await codeOf(collection.createIndex({ a: 1 }, { maxTimeMS: 500 }));
  shard.thaw();
  expect(code).toBe(50);
  await collection.createIndex({ b: 1 });
  expect(await indexNames(collection)).toEqual(["_id_", "b_1"]);
});
