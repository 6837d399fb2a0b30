import { Long, ObjectId, Timestamp } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const cluster = await clusterForFile({});
const db = cluster.client.db("writes");
const range = (count) => Array.from({ length: count }, (_, i) => i);
const all = (collection) => collection.find().sort({ _id: 1 }).toArray();
const failures = (reply) => (reply.writeErrors ?? []).map(({ index, code }) => [index, code]);
const nested = (depth) => range(depth - 1).reduce((inner) => ({ a: inner }), {});

describe("insert", () => {
  test("_id is made, or moved to the front, and an empty timestamp is filled in", async () => {
    await db.command({
      insert: "shapes",
      documents: [
        { a: 1, _id: 1 },
        { at: new Timestamp(0n), inner: { at: new Timestamp(0n) } },
      ],
    });
    const [moved, made] = await all(db.collection("shapes"));
    expect(Object.keys(moved)).toEqual(["_id", "a"]);
    expect(made._id).toBeInstanceOf(ObjectId);
    expect([made.at.t > 0, made.inner.at.t]).toEqual([true, 0]);
  });

  test("bypassEmptyTsReplacement keeps an empty timestamp, in every command that stores one", async () => {
    const [at, keep] = [new Timestamp(0n), { bypassEmptyTsReplacement: true }];
    await db.command({ insert: "stamps", documents: [{ at, _id: 1 }], ...keep });
    await db.command({ update: "stamps", updates: [{ q: { _id: 2 }, u: { at }, upsert: true }], ...keep });
    await db.command({ findAndModify: "stamps", query: { _id: 3 }, update: { at }, upsert: true, ...keep });
    const ops = [
      { insert: 0, document: { at } },
      { update: 0, filter: { _id: 1 }, updateMods: { at, b: 1 } },
    ];
    await db.admin().command({ bulkWrite: 1, ops, nsInfo: [{ ns: `${db.databaseName}.stamps` }], ...keep });
    expect((await all(db.collection("stamps"))).map((each) => each.at.t)).toEqual([0, 0, 0, 0]);
  });

  test("an ordered batch stops at its first error, and an unordered one does not", async () => {
    const documents = [{ _id: 1 }, { _id: Long.ONE }, { _id: [2] }, { _id: { $gt: 1 } }, { _id: 3 }];
    const ordered = await db.command({ insert: "ordered", documents });
    expect([ordered.n, failures(ordered)]).toEqual([1, [[1, 11000]]]);
    expect(ordered.writeErrors[0]).toMatchObject({ keyPattern: { _id: 1 }, keyValue: { _id: 1 } });
    const unordered = await db.command({ insert: "unordered", documents, ordered: false });
    expect([unordered.n, failures(unordered).flat()]).toEqual([2, [1, 11000, 2, 53, 3, 52]]);
  });

  test("a document may have 16 MiB and 180 levels, and no more", async () => {
    const large = db.collection("large");
    const filler = 16 * 1024 * 1024 - 25;
    await large.insertOne({ _id: 1, text: "x".repeat(filler) });
    await expect(large.updateOne({ _id: 1 }, { $set: { a: null } })).rejects.toMatchObject({ code: 10334 });
    expect(
      failures(await db.command({ insert: "large", documents: [{ _id: 2, text: "x".repeat(filler + 1) }] })),
    ).toEqual([[0, 10334]]);
    await large.insertOne(nested(180));
    await expect(large.insertOne(nested(181))).rejects.toMatchObject({ code: 15 });
    expect(await large.countDocuments()).toBe(2);
  });

  test("a batch holds from 1 to 100,000 documents, and the reply has room for as many errors", async () => {
    const insert = (count) =>
      db.command({ insert: "many", documents: range(count).map(() => ({ _id: 1 })), ordered: false });
    await expect(insert(0)).rejects.toMatchObject({ code: 16 });
    await expect(insert(100_001)).rejects.toMatchObject({ code: 16 });
    const { n, writeErrors } = await insert(100_000);
    expect([n, writeErrors.length, writeErrors.at(-1).code]).toEqual([1, 99_999, 11000]);
  });
});

describe("concurrent writes", () => {
  test("64 clients that each increment one document 500 times leave 32,000", async () => {
    const counters = db.collection("counters");
    await counters.insertOne({ _id: 1, count: 0 });
    const client = async () => {
      for (let i = 0; i < 500; i++) await counters.updateOne({ _id: 1 }, { $inc: { count: 1 } });
    };
    await Promise.all(range(64).map(client));
    expect(await all(counters)).toEqual([{ _id: 1, count: 32_000 }]);
  });

  test.each(["_id", "email"])("upserts of one unique %s make one document with every field", async (field) => {
    const people = db.collection(`people${field}`);
    await people.createIndex({ email: 1 }, { unique: true });
    const results = await Promise.all(
      range(40).map((i) => people.updateOne({ [field]: "a" }, { $set: { [`fields.f${i}`]: i } }, { upsert: true })),
    );
    expect(results.filter(({ upsertedCount }) => upsertedCount === 1)).toHaveLength(1);
    expect((await all(people)).map(({ fields }) => Object.keys(fields).length)).toEqual([40]);
  });

  test("workers that claim jobs by priority each get another one", async () => {
    const jobs = db.collection("jobs");
    await jobs.createIndex({ taken: 1, priority: -1 });
    await jobs.insertMany(range(200).map((_id) => ({ _id, priority: _id, taken: false })));
    const claim = () => jobs.findOneAndUpdate({ taken: false }, { $set: { taken: true } }, { sort: { priority: -1 } });
    const claimed = await Promise.all(range(150).map(claim));
    expect(claimed.map(({ _id }) => _id).sort((a, b) => a - b)).toEqual(range(200).slice(50));
  });

  test("indexes of every kind stay true to the documents", async () => {
    const mixed = db.collection("mixed");
    await mixed.createIndexes([
      { key: { tags: 1, a: -1 } },
      { key: { a: "hashed" } },
      { key: { b: 1 }, unique: true, sparse: true },
      { key: { a: 1 }, unique: true, partialFilterExpression: { live: true } },
    ]);
    const operation = (i) => {
      const [_id, a, b] = [(i * 7) % 40, (i * 5) % 13, (i * 3) % 17];
      return [
        { insertOne: { _id, a, tags: [a, b] } },
        {
          updateOne: { filter: { _id }, update: { $set: { b, live: i % 4 === 0 }, $push: { tags: a } }, upsert: true },
        },
        { updateMany: { filter: { tags: a }, update: { $pull: { tags: a }, $unset: { b: 1 } } } },
        { replaceOne: { filter: { a }, replacement: { a: b, live: true } } },
        { deleteOne: { filter: { tags: b } } },
        { updateOne: { filter: { b }, update: { $inc: { a: 1 } } } },
        { insertOne: { _id: _id + 40, a, b, live: true } },
      ][i % 7];
    };
    const run = (first) =>
      mixed
        .bulkWrite(
          range(70).map((i) => operation(first * 70 + i)),
          { ordered: false },
        )
        .catch(({ writeErrors }) => {
          expect(new Set(writeErrors.map(({ code }) => code))).toEqual(new Set([11000]));
        });
    await Promise.all(range(16).map(run));
    expect(await db.command({ validate: "mixed" })).toMatchObject({ valid: true });
    const documents = await all(mixed);
    const keys = documents.flatMap(({ a, b, live }) => [
      ...(live ? [`a${a}`] : []),
      ...(b === undefined ? [] : [`b${b}`]),
    ]);
    expect(keys.length).toBeGreaterThan(0);
    expect(new Set(keys).size).toBe(keys.length);
  });
});

test("findAndModify gives either version, and writes nothing if its projection fails", async () => {
  const items = db.collection("items");
  const options = { upsert: true, returnDocument: "after", projection: { _id: 0 }, includeResultMetadata: true };
  expect(await items.findOneAndUpdate({ _id: 1 }, { $inc: { n: 1 } }, options)).toMatchObject({
    value: { n: 1 },
    lastErrorObject: { n: 1, updatedExisting: false, upserted: 1 },
  });
  expect(await items.findOneAndReplace({ _id: 1 }, { n: 0 })).toEqual({ _id: 1, n: 1 });
  await expect(items.findOneAndDelete({}, { projection: { x: { $divide: [1, "$n"] } } })).rejects.toHaveProperty(
    "code",
  );
  expect(await items.findOneAndDelete({})).toEqual({ _id: 1, n: 0 });
  expect(await items.findOneAndDelete({})).toBeNull();
});

test("bulkWrite spans collections and reports each operation", async () => {
  const [first, second] = ["writes.first", "other.second"];
  const operations = [
    { namespace: first, name: "insertOne", document: { _id: 1 } },
    { namespace: second, name: "updateOne", filter: { _id: 2 }, update: { $set: { a: 1 } }, upsert: true },
    { namespace: first, name: "insertOne", document: { _id: 1 } },
    { namespace: first, name: "updateMany", filter: {}, update: { $set: { a: 1 } } },
    { namespace: second, name: "deleteOne", filter: {} },
  ];
  const { writeErrors, partialResult } = await cluster.client
    .bulkWrite(operations, { ordered: false, verboseResults: true })
    .catch((error) => error);
  expect([...writeErrors].map(([index, { code }]) => [index, code])).toEqual([[2, 11000]]);
  expect(partialResult).toMatchObject({
    insertedCount: 1,
    upsertedCount: 1,
    matchedCount: 1,
    modifiedCount: 1,
    deletedCount: 1,
  });
  expect(partialResult.updateResults.get(1).upsertedId).toBe(2);
});

test("a validator's level and action decide what is refused", async () => {
  const checked = db.collection("checked");
  const setOptions = (options) => db.command({ collMod: "checked", ...options });
  const setAge = (_id) => checked.updateOne({ _id }, { $inc: { age: -20 } });
  await checked.insertMany([
    { _id: "invalid", age: -1 },
    { _id: "valid", age: 1 },
  ]);
  await setOptions({ validator: { age: { $gte: 0 } } });
  await expect(setAge("invalid")).rejects.toMatchObject({ code: 121, errInfo: { failingDocumentId: "invalid" } });
  await checked.insertOne({ age: -1 }, { bypassDocumentValidation: true });
  await setOptions({ validationLevel: "moderate" });
  await setAge("invalid");
  await expect(setAge("valid")).rejects.toMatchObject({ code: 121 });
  await setOptions({ validationAction: "warn" });
  await setAge("valid");
  await eventually(() => cluster.log.some((line) => line.includes("fails its collection's validator")));
});

test("a TTL index deletes what it holds and has outlived, also when hidden", async () => {
  const events = db.collection("events");
  const [old, recent] = [new Date(Date.now() - 7200_000), new Date()];
  const kept = [
    { _id: 1, at: recent, temporary: true },
    { _id: 2, at: old },
    { _id: 3, at: 0, temporary: true },
  ];
  await events.insertMany([...kept, ...range(600).map((i) => ({ at: i % 2 ? old : [recent, old], temporary: true }))]);
  await events.createIndex(
    { at: -1 },
    { expireAfterSeconds: 3600, partialFilterExpression: { temporary: true }, hidden: true },
  );
  await eventually(async () => (await events.countDocuments()) <= kept.length);
  expect(await all(events)).toEqual(kept);
});

test("a write concern that cannot be met is reported, and w: 0 still writes", async () => {
  const concerns = db.collection("concerns");
  await expect(concerns.insertOne({ _id: 1 }, { writeConcern: { w: 2 } })).rejects.toMatchObject({ code: 100 });
  await concerns.insertOne({ _id: 2 }, { writeConcern: { w: 0 } });
  await eventually(async () => (await concerns.countDocuments()) === 2);
});

test("views and missing collections are not written, but a malformed statement is still refused", async () => {
  await db.createCollection("view", { viewOn: "items", pipeline: [] });
  await expect(db.collection("view").insertOne({})).rejects.toMatchObject({ code: 166 });
  await expect(db.collection("view").deleteMany({})).rejects.toMatchObject({ code: 166 });
  expect(await db.collection("missing").updateOne({}, { $set: { a: 1 } })).toMatchObject({ matchedCount: 0 });
  await expect(db.collection("missing").updateOne({}, { $bad: { a: 1 } })).rejects.toMatchObject({ code: 9 });
  expect(await db.listCollections({ name: "missing" }).toArray()).toEqual([]);
});

test("after kill -9 of every process in the middle of a load, every acknowledged document is there", async () => {
  const client = await cluster.connect({ retryWrites: false, serverSelectionTimeoutMS: 500 });
  const load = client.db("writes").collection("load");
  await load.createIndex({ writer: 1 });
  const acknowledged = [];
  let isKilled = false;
  const write = async (writer) => {
    for (let round = 0; !isKilled; round++) {
      const documents = range(1 + (writer % 4) * 10).map((i) => ({ _id: `${writer}.${round}.${i}`, writer }));
      await load.insertMany(documents);
      acknowledged.push(...documents.map(({ _id }) => _id));
    }
  };
  const writers = Promise.allSettled(range(16).map(write));
  await eventually(() => acknowledged.length > 5000);
  await Promise.all(cluster.nodes.map((node) => node.kill()));
  isKilled = true;
  await writers;
  await Promise.all(cluster.nodes.map((node) => node.start()));
  const found = new Set(await eventually(() => db.collection("load").distinct("_id")));
  expect(acknowledged.filter((_id) => !found.has(_id))).toEqual([]);
  expect(await db.command({ validate: "load" })).toMatchObject({ valid: true, nrecords: found.size });
});
