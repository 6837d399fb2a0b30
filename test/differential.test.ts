import fc from "fast-check";
import { BSON } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { filtersOn, forAll, pipelinesOn, randomDocuments, SEED, sortsOn } from "./testing/random-queries.ts";

const { client, admin } = await clusterForFile({ shards: 3 });
const documents = randomDocuments(300);
const CASE_BLIND = { locale: "en", strength: 2 };
const NAME = "things";

/** Every layout has a database to itself, so that one pipeline can name the collection in all of them. */
async function load(database, prepare = () => undefined) {
  const collection = client.db(database).collection(NAME);
  await prepare(collection, `${database}.${NAME}`);
  await collection.insertMany(documents);
  return collection;
}

const inAnyOrder = (results) => results.map((result) => BSON.EJSON.stringify(result)).sort();
const plain = await load("plain");

/** A sort on two arrays of one document fails, so only one path of a sort may have them. */
function finds(paths, sortPaths) {
  const options = fc.record(
    {
      sort: sortsOn(sortPaths),
      skip: fc.nat(20),
      limit: fc.integer({ min: 1, max: 60 }),
      batchSize: fc.constantFrom(7, 50),
      projection: fc.constantFrom({ _id: 1 }, { m: 0, k: 0 }, { _id: 0, n: 1, t: { $slice: 1 } }),
      collation: fc.constant(CASE_BLIND),
    },
    { requiredKeys: [] },
  );
  return fc.tuple(filtersOn(paths), options);
}

async function expectSameFind(collection, [filter, chosen]) {
  const options = chosen.sort ? { ...chosen } : { ...chosen, skip: 0, limit: 0 };
  const { collation } = options;
  const [found, expected, count, total] = await Promise.all([
    collection.find(filter, options).toArray(),
    plain.find(filter, { ...options, hint: { $natural: 1 } }).toArray(),
    collection.count(filter, { collation }),
    plain.count(filter, { collation, hint: { $natural: 1 } }),
  ]);
  if (options.sort) expect(found).toEqual(expected);
  else expect(inAnyOrder(found)).toEqual(inAnyOrder(expected));
  expect(count).toBe(total);
}

describe(`an index against a scan (seed ${SEED})`, () => {
  test.each([
    ["single", { a: 1 }, {}],
    ["descending", { a: -1, _id: -1 }, {}],
    ["compound", { n: 1, a: -1, _id: 1 }, {}],
    ["multikey", { m: 1 }, {}],
    ["compoundMultikey", { "o.x": 1, "o.y": -1 }, {}],
    ["hashed", { a: "hashed" }, {}],
    ["unique", { a: 1, _id: 1 }, { unique: true }],
    ["sparse", { m: 1 }, { sparse: true }],
    ["partial", { a: 1 }, { partialFilterExpression: { n: { $gt: 0 } } }],
    ["collated", { s: 1 }, { collation: CASE_BLIND }],
  ])("%s", async (kind, key, options) => {
    const collection = await load(kind, (each) => each.createIndex(key, { ...options, name: "tested" }));
    const paths = [...Object.keys(key), ...Object.keys(options.partialFilterExpression ?? {})];
    const sortPaths = paths.filter((path) => path !== "_id");
    let indexed = 0;
    await forAll(finds(paths, sortPaths), 50, async (query) => {
      await expectSameFind(collection, query);
      const [filter, { sort, collation }] = query;
      const plan = await collection.find(filter, { sort, collation }).explain("queryPlanner");
      if (JSON.stringify(plan.queryPlanner).includes('"indexName":"tested"')) indexed++;
    });
    expect(indexed).toBeGreaterThan(0);
  });
});

async function cutIntoSix(namespace) {
  for (const [at, k] of [5, 10, 15, 20, 25].entries()) {
    await admin({ split: namespace, middle: { k } });
    await admin({ moveChunk: namespace, find: { k }, to: `shard000${at % 3}` });
  }
}

describe.each([
  ["ranged", { k: 1 }],
  ["hashedId", { _id: "hashed" }],
  ["compoundKey", { a: "hashed", n: 1 }],
])(`three shards against one, %s (seed ${SEED})`, async (layout, key) => {
  const collection = await load(layout, async (each, namespace) => {
    await admin({ shardCollection: namespace, key });
    await each.createIndexes([{ key: { m: 1 } }, { key: { s: 1, _id: 1 } }]);
  });
  // Moving loaded chunks leaves orphans behind for a while.
  if (layout === "ranged") await cutIntoSix(collection.namespace);
  const paths = [...Object.keys(key), "s", "m"];

  test("every shard holds a part", async () => {
    const { executionStats } = await collection.find().explain("executionStats");
    expect(executionStats.executionStages.shards.filter(({ nReturned }) => nReturned > 0)).toHaveLength(3);
  });

  test("finds and counts agree", () =>
    forAll(finds(paths, ["k", "a", "s", "m"]), 60, (query) => expectSameFind(collection, query)));

  test("distinct values agree", () =>
    forAll(fc.tuple(fc.constantFrom("k", "a", "m", "t", "o.x"), filtersOn(paths)), 20, async ([path, filter]) => {
      expect(await collection.distinct(path, filter)).toEqual(await plain.distinct(path, filter));
    }));

  test("pipelines agree", () =>
    forAll(pipelinesOn(NAME), 70, async (pipeline) => {
      const [found, expected] = await Promise.all(
        [collection, plain].map((each) => each.aggregate(pipeline).toArray()),
      );
      expect(inAnyOrder(found)).toEqual(inAnyOrder(expected));
    }));

  test("$out and $merge write the same", async () => {
    const written = await Promise.all(
      [collection, plain].map(async (each) => {
        const target = `from_${layout}`;
        await each.aggregate([{ $group: { _id: "$k", count: { $sum: 1 } } }, { $out: target }]).toArray();
        await each.aggregate([{ $group: { _id: "$n", sum: { $sum: "$k" } } }, { $merge: target }]).toArray();
        return client.db(each.dbName).collection(target).find().sort({ _id: 1 }).toArray();
      }),
    );
    expect(written[0].length).toBeGreaterThan(30);
    expect(written[0]).toEqual(written[1]);
  });
});
