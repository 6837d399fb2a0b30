import { BSONSymbol, ObjectId } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";

const { client } = await clusterForFile();
const db = client.db("plans");
const COUNT = 6000;
const range = (count) => Array.from({ length: count }, (_, at) => at);
const orders = db.collection("orders");
await orders.insertMany(
  range(COUNT).map((_id) => ({
    _id,
    tenant: _id % 100 === 0 ? `small${_id}` : "big",
    status: _id % 4,
    at: _id,
    code: `c${(_id * 7919) % COUNT}`,
    tags: [_id % 50, 100 + (_id % 3)],
    flag: _id % 20 === 1,
  })),
);
await orders.createIndexes(
  [{ tenant: 1 }, { at: 1 }, { status: 1, at: -1 }, { code: 1 }, { tags: 1 }].map((key) => ({ key })),
);

const find = (filter, options) => ({ find: "orders", filter, ...options });
const aggregate = (...pipeline) => ({ aggregate: "orders", pipeline, cursor: {} });
const stagesOf = ({ stage, inputStage, inputStages = inputStage ? [inputStage] : [] }) => [
  stage,
  ...inputStages.flatMap(stagesOf),
];
const cached = async (shape) =>
  orders.aggregate([{ $planCacheStats: {} }, { $match: { shape: { $regex: shape } } }]).toArray();

test.each([
  ["a common value and a narrow range", find({ tenant: "big", at: { $gte: 5990 } }), "IXSCAN", 10, 10, 10],
  ["a rare value and a wide range", find({ tenant: "small100", at: { $gte: 5 } }), "IXSCAN", 1, 1, 1],
  [
    "a common value in the order of another index",
    find({ tenant: "big" }, { sort: { at: -1 }, limit: 5 }),
    "LIMIT",
    5,
    5,
    5,
  ],
  [
    "a rare value in the order of another index",
    find({ tenant: "small0" }, { sort: { at: -1 }, limit: 5 }),
    "SORT",
    1,
    1,
    1,
  ],
  ["a value that nearly all have", find({ tenant: "big", flag: true }), "COLLSCAN", 300, 0, COUNT],
  ["an $or of two indexes", find({ $or: [{ code: "c0" }, { at: 0 }, { at: 9 }] }), "OR", 2, 3, 2],
  ["an $in with a sort", find({ status: { $in: [1, 2] } }, { sort: { at: -1 }, limit: 4 }), "SORT_MERGE", 4, 5, 4],
  ["a range before an equality", find({ status: { $gte: 1 }, at: 7 }, { hint: "status_1_at_-1" }), "IXSCAN", 1, 7, 1],
  [
    "a page by _id after an equality",
    find({ tenant: "big", _id: { $gt: 5000 } }, { sort: { _id: 1 }, limit: 3, hint: "tenant_1" }),
    "LIMIT",
    3,
    4,
    3,
  ],
  ["a skip", find({}, { sort: { at: 1 }, skip: 1000, limit: 2 }), "SKIP", 2, 1002, 2],
  ["an unanchored regex", find({ code: /999$/ }), "IXSCAN", 6, COUNT, 6],
  ["a sort by an array", find({}, { sort: { tags: 1 }, limit: 3 }), "IXSCAN", 3, 3, 3],
  [
    "a projection of indexed fields",
    find({ at: { $lt: 9 } }, { projection: { _id: 0, at: 1 } }),
    "PROJECTION_COVERED",
    9,
    9,
    0,
  ],
  ["a count", { count: "orders", query: { status: 1 } }, "COUNT", 1, 1500, 0],
  ["distinct", { distinct: "orders", key: "status" }, "DISTINCT_SCAN", 4, 4, 0],
  [
    "the newest of each group",
    aggregate({ $sort: { at: 1 } }, { $group: { _id: "$status", code: { $last: "$code" } } }),
    "DISTINCT_SCAN",
    4,
    4,
    4,
  ],
  ["an $expr with a variable", find({ $expr: { $gt: ["$at", "$$last"] } }, { let: { last: 5996 } }), "IXSCAN", 3, 3, 3],
])("%s reads little more than it must", async (_, command, stage, ...counts) => {
  const { executionStats } = await db.command({ explain: command, verbosity: "executionStats" });
  const { nReturned, totalKeysExamined, totalDocsExamined, executionStages } = executionStats;
  expect(stagesOf(executionStages.shards[0].executionStages)).toContain(stage);
  expect([nReturned, totalKeysExamined, totalDocsExamined]).toEqual(counts);
});

test("a cached plan serves until a query's values make it a bad one, and can be cleared", async () => {
  const newest = async (tenant) => (await orders.findOne({ tenant }, { sort: { at: -1 } }))._id;
  const entry = async () =>
    (await cached("^tenant .eq sort")).map(({ cachedPlan, hits }) => [...cachedPlan.indexNames, hits]);
  expect([await newest("big"), await newest("big"), await entry()]).toEqual([5999, 5999, [["at_1", 1]]]);
  expect([await newest("small0"), await newest("small100"), await entry()]).toEqual([0, 100, [["tenant_1", 1]]]);
  expect([await newest("big"), await entry()]).toEqual([5999, [["at_1", 0]]]);
  await orders.findOne({ code: "c1" });
  await db.command({ planCacheClear: "orders", query: { tenant: "any" }, sort: { at: -1 } });
  expect([await entry(), (await cached("^code")).length]).toEqual([[], 1]);
  await db.command({ planCacheClear: "orders" });
  expect(await cached("")).toEqual([]);
});

test("a covered query gives each number its own type", async () => {
  const numbers = db.collection("numbers");
  await numbers.createIndex({ n: 1 });
  const types = () =>
    numbers.aggregate([{ $match: { n: { $gt: 0 } } }, { $project: { _id: 0, type: { $type: "$n" } } }]).toArray();
  await numbers.insertMany([{ n: 1 }, { n: 1.5 }]);
  expect(await types()).toEqual([{ type: "int" }, { type: "double" }]);
  await numbers.insertOne({ n: 2n });
  expect(await types()).toEqual([{ type: "int" }, { type: "double" }, { type: "long" }]);
});

test("a union gives each document once although its cursor is read in many batches", async () => {
  const found = await orders
    .find({ $or: [{ tags: { $in: [1, 2] } }, { at: { $lt: 300 } }] }, { batchSize: 50 })
    .toArray();
  expect(found.map(({ _id }) => _id).sort((a, b) => a - b)).toEqual(
    range(COUNT).filter((id) => id < 300 || [1, 2].includes(id % 50)),
  );
});

test("a long $or tests each document against its own branch, and gives it once", async () => {
  const filter = { $or: range(300).map((at) => (at % 2 ? { _id: at - 1 } : { tenant: "big", at, flag: false })) };
  expect((await orders.find(filter).skip(1).toArray()).length).toBe(149);
  const { executionStats } = await db.command({ explain: find(filter) });
  expect(executionStats).toMatchObject({ nReturned: 150, totalDocsExamined: 300 });
});

test("a small sample reads little, repeats nothing and comes from all over the collection", async () => {
  const { executionStats } = await db.command({ explain: aggregate({ $sample: { size: 10 } }) });
  expect([executionStats.nReturned, executionStats.totalDocsExamined]).toEqual([10, 10]);
  const tenths = new Array(10).fill(0);
  for (let round = 0; round < 20; round++) {
    const sample = await orders.aggregate([{ $sample: { size: 50 } }]).toArray();
    expect(new Set(sample.map(({ _id }) => _id)).size).toBe(50);
    for (const { _id } of sample) tenths[Math.floor((10 * _id) / COUNT)]++;
  }
  // A tenth expects 100, give or take 10.
  expect(Math.min(...tenths)).toBeGreaterThan(40);
});

test("explain counts the work of a $lookup", async () => {
  const lookup = {
    from: "orders",
    let: { at: "$at" },
    pipeline: [{ $match: { $expr: { $lt: ["$at", "$$at"] } } }],
    as: "earlier",
  };
  const { stages, subPipelines } = await db.command({
    explain: aggregate({ $match: { at: { $in: [2, 3] } } }, { $lookup: lookup }),
  });
  expect(stages.at(-1)).toMatchObject({ totalDocsExamined: 5, collectionScans: 0, indexesUsed: ["at_1"] });
  expect(subPipelines).toMatchObject([{ namespace: "plans.orders", queries: 2, keysExamined: 5 }]);
});

test("a long scan that searches for a value's bytes finds every match, and counts every document", async () => {
  const [notes, id, day] = [db.collection("notes"), new ObjectId(), new Date(5)];
  const forms = ["ruby", ["ruby"], new BSONSymbol("ruby"), "Ruby", "a ruby ring", { b: "ruby" }, id, day, /ruby/];
  await notes.insertMany(range(3000).map((_id) => ({ _id, a: forms[_id % 300] ?? "plain", list: [] })));
  const formsFound = async (filter, options) => {
    const found = await notes.find(filter, options).toArray();
    return { forms: [...new Set(found.map(({ _id }) => _id % 300))].sort(), each: found.length / 10 };
  };
  const everyTenth = (...places) => ({ forms: places, each: places.length });
  for (const hint of [{ $natural: 1 }, { $natural: -1 }, await notes.createIndex({ list: 1 })]) {
    expect(await formsFound({ a: "ruby", $expr: { $lt: [{ $size: "$list" }, 1] } }, { hint })).toEqual(
      everyTenth(0, 1, 2),
    );
    expect(await formsFound({ a: "ruby" }, { hint, collation: { locale: "en", strength: 2 } })).toEqual(
      everyTenth(0, 1, 2, 3),
    );
    expect(await formsFound({ a: /ruby/ }, { hint })).toEqual(everyTenth(0, 1, 2, 4, 8));
    expect(await formsFound({ a: id }, { hint })).toEqual(everyTenth(6));
    expect(await formsFound({ a: day }, { hint })).toEqual(everyTenth(7));
  }
  const { executionStats } = await notes.find({ a: "ruby" }).explain("executionStats");
  expect(executionStats).toMatchObject({ nReturned: 30, totalDocsExamined: 3000 });
  expect(await orders.countDocuments({ code: /599/ }, { hint: { code: 1 } })).toBe(16);
});

test("countDocuments of everything reads nothing, and follows writes and a transaction's own", async () => {
  const items = db.collection("counted");
  expect(await items.countDocuments()).toBe(0);
  await items.insertMany(range(50).map((_id) => ({ _id })));
  await items.deleteMany({ _id: { $lt: 8 } });
  expect(await items.countDocuments()).toBe(42);
  expect(await items.countDocuments({}, { skip: 40 })).toBe(2);
  expect(await items.countDocuments({}, { limit: 5 })).toBe(5);
  expect(JSON.stringify(await items.aggregate([{ $count: "n" }]).explain())).toContain("RECORD_STORE_FAST_COUNT");
  await client.withSession((session) =>
    session.withTransaction(async () => {
      await items.deleteMany({}, { session });
      expect([await items.countDocuments({}, { session }), await items.countDocuments()]).toEqual([0, 42]);
    }),
  );
  expect(await items.aggregate([{ $count: "n" }]).toArray()).toEqual([]);
});
