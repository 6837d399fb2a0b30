// The stages that reach other collections, on real shards.
import { Code } from "@sherd/document";
import { describe, expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { shardedCollection } from "./testing/sharding.ts";

const cluster = await clusterForFile({ shards: 3 });
const db = cluster.client.db("shop");
const range = (length, make) => Array.from({ length }, (_, at) => make(at));
const contents = (name) => db.collection(name).find().sort({ _id: 1 }).toArray();
const names = async () => (await db.listCollections().toArray()).map(({ name }) => name);

const ORDERS = range(1500, (_id) => ({
  _id,
  customer: _id % 40,
  price: (_id * 37) % 101,
  tags: [`t${_id % 3}`, `t${_id % 7}`],
}));
const CUSTOMERS = range(35, (_id) => ({ _id, referrer: _id >> 1 }));
const orders = await shardedCollection(cluster, "shop.orders", { _id: "hashed" });
await orders.insertMany(ORDERS);
await (await shardedCollection(cluster, "shop.customers", { _id: "hashed" })).insertMany(CUSTOMERS);
const plain = cluster.client.db("plain");
await plain.collection("orders").insertMany(ORDERS);
await plain.collection("customers").insertMany(CUSTOMERS);

const byId = { $sort: { _id: 1 } };
const totals = { $group: { _id: "$customer", total: { $sum: "$price" } } };
const TOTALS = range(40, (_id) => ({
  _id,
  total: ORDERS.reduce((sum, each) => sum + (each.customer === _id ? each.price : 0), 0),
}));

test("the orders lie on all three shards", async () => {
  const parts = await orders.aggregate([{ $collStats: { count: {} } }]).toArray();
  expect(parts.map(({ count }) => count > 0)).toEqual([true, true, true]);
});

test.each([
  [
    { $unwind: "$tags" },
    { $group: { _id: "$tags", mean: { $avg: "$price" }, low: { $minN: { input: "$_id", n: 3 } } } },
    byId,
  ],
  [{ $sortByCount: "$price" }, byId],
  [{ $bucket: { groupBy: "$price", boundaries: [0, 10, 50], default: "more" } }],
  [
    {
      $bucketAuto: {
        groupBy: "$price",
        buckets: 4,
        output: { median: { $median: { input: "$_id", method: "approximate" } } },
      },
    },
  ],
  [{ $sample: { size: 700 } }, { $group: { _id: "$_id" } }, { $count: "distinct" }],
  [{ $redact: { $cond: [{ $gt: ["$price", 95] }, "$$KEEP", "$$PRUNE"] } }, byId],
  [{ $facet: { count: [{ $count: "n" }], top: [{ $sort: { price: -1, _id: 1 } }, { $limit: 3 }] } }],
  [{ $lookup: { from: "customers", localField: "customer", foreignField: "_id", as: "who" } }, byId],
  [
    totals,
    {
      $lookup: {
        from: "orders",
        let: { t: "$_id" },
        pipeline: [{ $match: { $expr: { $lt: ["$price", "$$t"] } } }, { $count: "n" }],
        as: "n",
      },
    },
    byId,
  ],
  [
    {
      $graphLookup: {
        from: "customers",
        startWith: "$customer",
        connectFromField: "referrer",
        connectToField: "_id",
        as: "chain",
      },
    },
    { $project: { sum: { $sum: "$chain._id" } } },
    byId,
  ],
  [{ $unionWith: "customers" }, { $sort: { _id: 1, price: 1 } }, { $limit: 80 }],
  [
    {
      $setWindowFields: {
        partitionBy: "$customer",
        sortBy: { _id: 1 },
        output: { sum: { $sum: "$price", window: { documents: [-2, 0] } } },
      },
    },
  ],
  [
    { $match: { customer: 3 } },
    { $densify: { field: "_id", range: { step: 20, bounds: "full" } } },
    { $fill: { sortBy: { _id: 1 }, output: { price: { method: "linear" } } } },
  ],
])("three shards give what one gives for %j", async (...stages) => {
  const expected = await plain.collection("orders").aggregate(stages).toArray();
  expect(expected.length).toBeGreaterThan(0);
  expect(await orders.aggregate(stages).toArray()).toEqual(expected);
});

describe("$out", () => {
  test("replaces a collection, and keeps its indexes and validator", async () => {
    const target = await db.createCollection("copy", { validator: { price: { $type: "int" } } });
    await target.createIndex({ price: 1 });
    await target.insertOne({ _id: "old", price: 1 });
    await orders.aggregate([{ $out: "copy" }]).toArray();
    expect(await contents("copy")).toEqual(ORDERS);
    expect(await target.indexExists("price_1")).toBe(true);
    await expect(target.insertOne({})).rejects.toMatchObject({ code: Code.DocumentValidationFailure });
  });

  test("leaves the target as it was, and nothing else, when it fails", async () => {
    await db.collection("unique").createIndex({ customer: 1 }, { unique: true });
    await db.collection("unique").insertOne({ _id: "old" });
    const before = await names();
    await expect(orders.aggregate([{ $out: "unique" }]).toArray()).rejects.toMatchObject({ code: Code.DuplicateKey });
    expect(await contents("unique")).toEqual([{ _id: "old" }]);
    expect(await names()).toEqual(before);
  });

  test("reports a write concern that the rename cannot meet, also when it inserts nothing", async () => {
    await db.collection("emptied").insertOne({ _id: "old" });
    const emptying = orders.aggregate([{ $match: { _id: -1 } }, { $out: "emptied" }], { writeConcern: { w: 2 } });
    await expect(emptying.toArray()).rejects.toMatchObject({ code: Code.UnsatisfiableWriteConcern });
    expect(await contents("emptied")).toEqual([]);
  });

  test("refuses a sharded collection and a view", async () => {
    await db.createCollection("view", { viewOn: "orders", pipeline: [] });
    await expect(orders.aggregate([{ $out: "customers" }]).toArray()).rejects.toMatchObject({ code: 28769 });
    await expect(orders.aggregate([{ $out: "view" }]).toArray()).rejects.toMatchObject({
      code: Code.CommandNotSupportedOnView,
    });
    expect(await contents("customers")).toEqual(CUSTOMERS);
  });
});

describe("$merge", () => {
  test("adds to a sharded collection, and loses nothing when several run at once", async () => {
    await shardedCollection(cluster, "shop.totals", { _id: "hashed" });
    const whenMatched = [{ $set: { total: { $add: ["$total", { $multiply: ["$$new.total", "$$factor"] }] } } }];
    const merge = () =>
      orders.aggregate([totals, { $merge: { into: "totals", whenMatched } }], { let: { factor: 1 } }).toArray();
    await Promise.all(range(4, merge));
    expect(await contents("totals")).toEqual(TOTALS.map(({ _id, total }) => ({ _id, total: 4 * total })));
  });

  test("applies documents with one key in the order of the pipeline", async () => {
    await shardedCollection(cluster, "shop.history", { _id: "hashed" });
    const whenMatched = [{ $set: { ids: { $concatArrays: ["$ids", "$$new.ids"] } } }];
    await orders
      .aggregate([
        byId,
        { $replaceWith: { _id: "$customer", ids: ["$_id"] } },
        { $merge: { into: "history", whenMatched } },
      ])
      .toArray();
    const idsOf = (customer) => ORDERS.filter((order) => order.customer === customer).map(({ _id }) => _id);
    expect(await contents("history")).toEqual(range(40, (_id) => ({ _id, ids: idsOf(_id) })));
  });

  test("matches on the shard key and _id unless told otherwise", async () => {
    await shardedCollection(cluster, "shop.archive", { customer: "hashed" });
    for (const round of [1, 2]) await orders.aggregate([{ $set: { round } }, { $merge: "archive" }]).toArray();
    expect(await contents("archive")).toEqual(ORDERS.map((order) => ({ ...order, round: 2 })));
  });

  test.each([
    ["merge", ["_id", "a", "z"]],
    ["keepExisting", ["_id", "z", "a"]],
  ])("under %s inserts fields in the order %j", async (whenMatched, names) => {
    const into = `order-${whenMatched}`;
    await db.aggregate([{ $documents: [{ _id: 1, z: 1, a: 1 }] }, { $merge: { into, whenMatched } }]).toArray();
    expect(Object.keys((await contents(into))[0])).toEqual(names);
  });

  const [old, added] = [
    { _id: 1, old: true },
    { _id: 2, v: 2 },
  ];
  test.each([
    ["merge", "insert", [{ ...old, v: 1 }, added], undefined],
    ["replace", "discard", [{ _id: 1, v: 1 }], undefined],
    ["keepExisting", "insert", [old, added], undefined],
    ["fail", "insert", [old, added], Code.DuplicateKey],
    ["merge", "fail", [{ ...old, v: 1 }], Code.MergeStageNoMatchingDocument],
  ])("with %s and %s", async (whenMatched, whenNotMatched, expected, code) => {
    const into = `${whenMatched}-${whenNotMatched}`;
    await db.collection(into).insertOne(old);
    const merging = db
      .aggregate([{ $documents: [{ _id: 1, v: 1 }, added] }, { $merge: { into, whenMatched, whenNotMatched } }])
      .toArray();
    expect(
      await merging.then(
        () => undefined,
        (error) => error.code,
      ),
    ).toBe(code);
    expect(await contents(into)).toEqual(expected);
  });

  test("matches on other fields only if an index makes them unique", async () => {
    const merge = () =>
      db.aggregate([{ $documents: [{ sku: "a", n: 2 }] }, { $merge: { into: "stock", on: "sku" } }]).toArray();
    await db.collection("stock").insertOne({ _id: 1, sku: "a", n: 1 });
    await expect(merge()).rejects.toMatchObject({ code: 51183 });
    await db.collection("stock").createIndex({ sku: 1 }, { unique: true });
    await merge();
    expect(await contents("stock")).toEqual([{ _id: 1, sku: "a", n: 2 }]);
  });
});
