import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";
import { SEED } from "./testing/random-queries.ts";
import { SCENARIO_NAMES, scenario } from "./testing/search-scenarios.ts";

const cluster = await clusterForFile({ shards: 3 });
const { client, admin } = cluster;
const db = client.db("kinds");
const point = (...coordinates) => ({ type: "Point", coordinates });
const score = { $meta: "textScore" };
const codeOf = (promise) =>
  promise.then(
    () => "no error",
    ({ code }) => code,
  );

async function filled(name, key, documents, options) {
  await db.collection(name).createIndex(key, options);
  await db.collection(name).insertMany(documents);
  return db.collection(name);
}

const idsOf = async (cursor) => (await cursor.toArray()).map(({ _id }) => _id);

test.each(SCENARIO_NAMES)(
  `in the %s scenario of seed ${SEED}, an index, a scan and three shards agree`,
  async (name) => {
    const { indexes, documents, queries, replacements } = scenario(name, 30);
    const [one, three] = [db.collection(name), client.db("spread").collection(name)];
    // One index is built over its documents. The other is kept up by inserts and by migrations.
    await one.insertMany(documents);
    await one.createIndexes(indexes);
    await admin({ shardCollection: three.namespace, key: { k: 1 } });
    await three.createIndexes(indexes);
    await three.insertMany(documents, { ordered: false });
    for (const [at, min] of [0, 33, 66].entries())
      await admin({ moveRange: three.namespace, min: { k: min }, max: { k: min + 33 }, toShard: `shard000${at}` });
    const changes = replacements.map((fields, _id) =>
      _id % 4 === 0 ? { deleteOne: { filter: { _id } } } : { updateOne: { filter: { _id }, update: { $set: fields } } },
    );
    for (const collection of [one, three]) await collection.bulkWrite(changes);
    let answered = 0;
    for (const { shown, run, scans } of queries) {
      const [expected, spread] = await Promise.all([run(one), run(three)]);
      expect(spread, shown).toEqual(expected);
      if (scans) expect(await run(one, { hint: { $natural: 1 } }), shown).toEqual(expected);
      if ([expected].flat().length > 0) answered++;
    }
    expect(answered).toBeGreaterThan(10);
    for (const each of [db, client.db("spread")])
      expect(await each.command({ validate: name })).toMatchObject({ valid: true });
  },
);

describe("text search", () => {
  test("finds what a scan for the words finds, and counts it from keys alone", async () => {
    const { documents } = scenario("text", 0);
    const titles = documents.map(({ _id, title }) => ({ _id, title }));
    const collection = await filled("words", { title: "text" }, titles, { default_language: "none" });
    for (const words of [["tea"], ["green", "shop"], ["the", "cakes", "runs"]]) {
      const scanned = await idsOf(collection.find({ title: new RegExp(`\\b(${words.join("|")})\\b`, "i") }));
      const query = { $text: { $search: words.join(" ") } };
      expect((await idsOf(collection.find(query))).sort((a, b) => a - b)).toEqual(scanned);
      const { executionStats } = await db.command({ explain: { count: "words", query }, verbosity: "executionStats" });
      expect(executionStats.totalDocsExamined).toBe(0);
    }
  });

  test("scores follow weights, and never show in a result unless asked for", async () => {
    const documents = [
      { _id: 1, title: "Cake", body: "x" },
      { _id: 2, title: "Tea", body: "cakes and more cake tins" },
    ];
    const collection = await filled("scores", { title: "text", body: "text" }, documents, { weights: { title: 10 } });
    const filter = { $text: { $search: "cake" } };
    const scored = documents.map((each, at) => ({ ...each, score: [11, 1.25][at] }));
    expect(await collection.find(filter, { projection: { score }, sort: { score } }).toArray()).toEqual(scored);
    expect(await collection.find(filter).sort({ score }).toArray()).toEqual(documents);
    const whole = [{ $match: filter }, { $replaceWith: { whole: "$$ROOT" } }, { $sort: { score } }];
    expect(await collection.aggregate(whole).toArray()).toEqual(documents.map((each) => ({ whole: each })));
    const facets = { best: [{ $sort: { score } }, { $limit: 1 }], all: [] };
    expect(await collection.aggregate([{ $match: filter }, { $facet: facets }]).next()).toEqual({
      best: [documents[0]],
      all: documents,
    });
  });

  test("a write with an _id still tests the text", async () => {
    const collection = await filled("writes", { t: "text" }, [
      { _id: 1, t: "cake" },
      { _id: 2, t: "tea" },
    ]);
    expect((await collection.deleteOne({ _id: 1, $text: { $search: "tea" } })).deletedCount).toBe(0);
    expect(
      (await collection.updateMany({ $text: { $search: "tea" } }, { $set: { t: "tea cake" } })).modifiedCount,
    ).toBe(1);
    expect(await collection.countDocuments({ $text: { $search: "cakes" } })).toBe(2);
  });
});

describe("a search by distance", () => {
  const grid = Array.from({ length: 3600 }, (_, _id) => ({
    _id,
    at: point((_id % 60) / 100, Math.floor(_id / 60) / 100),
  }));

  test("gives the order of a scan, and stops at its limit", async () => {
    const collection = await filled("grid", { at: "2dsphere" }, grid);
    const [x, y] = [0.3013, 0.2027];
    const nearest = () => collection.find({ at: { $near: { $geometry: point(x, y) } } }).limit(20);
    const distance = ({ at: { coordinates } }) => Math.hypot(coordinates[0] - x, coordinates[1] - y);
    expect(await nearest().toArray()).toEqual(grid.toSorted((a, b) => distance(a) - distance(b)).slice(0, 20));
    const { totalKeysExamined, totalDocsExamined } = (await nearest().explain("executionStats")).executionStats;
    expect(totalKeysExamined).toBeLessThan(grid.length / 3);
    expect(totalDocsExamined).toBeLessThan(50);
  });

  test("joins through $lookup, and picks the document of a write", async () => {
    const shops = await filled(
      "shops",
      { at: "2dsphere" },
      [0, 1, 2].map((_id) => ({ _id, at: point(_id, 0), chain: _id % 2 })),
    );
    const pipeline = [{ $geoNear: { near: "$$here", distanceField: "meters" } }, { $project: { _id: 1 } }];
    const lookup = {
      from: "shops",
      localField: "chain",
      foreignField: "chain",
      let: { here: "$at" },
      pipeline,
      as: "own",
    };
    const joined = await shops.aggregate([{ $match: { _id: 2 } }, { $lookup: lookup }]).next();
    expect(joined.own).toEqual([{ _id: 2 }, { _id: 0 }]);
    const taken = await shops.findOneAndDelete({ at: { $near: { $geometry: point(1.2, 0) } } });
    expect(taken).toEqual({ _id: 1, at: point(1, 0), chain: 1 });
  });
});

test("a wildcard index reads only the entries of one path and range", async () => {
  const documents = Array.from({ length: 500 }, (_, n) => ({ specs: { [`p${n % 5}`]: n, tags: [n] } }));
  const collection = await filled("specs", { "specs.$**": 1 }, documents);
  const { executionStats } = await collection.find({ "specs.p1": { $gt: 100, $lt: 150 } }).explain("executionStats");
  expect(executionStats).toMatchObject({ nReturned: 10, totalKeysExamined: 10, totalDocsExamined: 10 });
});

test("$meta gives a document's index key and sort key", async () => {
  const collection = await filled("keys", { a: 1, b: -1 }, [{ _id: 1, a: 1, b: [3, 4] }]);
  const projection = { _id: 1, index: { $meta: "indexKey" }, sort: { $meta: "sortKey" } };
  const expected = { _id: 1, index: { a: 1, b: 3 }, sort: [3] };
  expect(await collection.findOne({ a: 1 }, { projection, sort: { b: 1 } })).toEqual(expected);
  expect(
    await collection.aggregate([{ $match: { a: 1 } }, { $sort: { b: 1 } }, { $project: projection }]).next(),
  ).toEqual(expected);
});

const BOW_TIE = {
  type: "Polygon",
  coordinates: [
    [
      [0, 0],
      [1, 1],
      [1, 0],
      [0, 1],
      [0, 0],
    ],
  ],
};

test.each([
  ["a latitude of 91", { v: "2dsphere" }, { v: point(0, 91) }, 16755],
  ["a ring that crosses itself", { v: "2dsphere" }, { v: BOW_TIE }, 16755],
  ["GeoJSON in a 2d index", { v: "2d" }, { v: point(0, 0) }, 16804],
  ["an unknown language", { v: "text" }, { v: "qapla", language: "klingon" }, 17262],
  ["too many entries", { p: 1, v: "text" }, { p: "p".repeat(2 ** 20), v: [...Array(70).keys()].join(" ") }, 146],
])("a document with %s is refused, and leaves nothing", async (name, key, document, code) => {
  const collection = await filled(name, key, [{ _id: 1 }]);
  expect(await codeOf(collection.insertOne({ ...document }))).toBe(code);
  expect(await codeOf(collection.updateOne({ _id: 1 }, { $set: document }))).toBe(code);
  expect(await collection.find().toArray()).toEqual([{ _id: 1 }]);
  expect(await db.command({ validate: name })).toMatchObject({ valid: true });
});

test("a backup restores each kind of index with its options", async () => {
  const source = client.db("saved").collection("places");
  await source.insertOne({ _id: 1, name: "Häuser", at: point(1, 2), flat: [300, 5], specs: { size: 3 } });
  await source.createIndexes([
    { key: { name: "text" }, weights: { name: 3 }, default_language: "german" },
    { key: { at: "2dsphere" } },
    { key: { flat: "2d" }, min: -500, max: 500 },
    { key: { "$**": 1 }, wildcardProjection: { specs: 1 } },
  ]);
  const [indexes, folder] = [await source.indexes(), join(scratchFolder(), "backup")];
  expect(await runSherd(["backup", "--uri", cluster.http, "--db", "saved", folder])).toMatchObject({ status: 0 });
  await client.db("saved").dropDatabase();
  expect(await runSherd(["restore", "--uri", cluster.http, folder])).toMatchObject({ status: 0 });
  expect(await source.indexes()).toEqual(indexes);
  const filters = [{ $text: { $search: "haus" } }, { at: { $nearSphere: [0, 0] } }, { flat: { $near: [400, 0] } }];
  for (const filter of filters) expect(await idsOf(source.find(filter))).toEqual([1]);
  expect(await idsOf(source.find({ "specs.size": 3 }).hint("$**_1"))).toEqual([1]);
});
