import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import { Long, MinKey } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { codeOf } from "./testing/definitions.ts";
import { checkEntries, createGlobalIndex, entryCollections } from "./testing/global-indexes.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";
import { keepDoing, SHARDS, shardedCollection } from "./testing/sharding.ts";

const auth = { user: "root", password: "correct horse" };
const cluster = await clusterForFile({ shards: 3, auth });
const { admin, client } = cluster;
const db = client.db("app");
const GLOBAL = { unique: true, global: true };
const uri = cluster.http.replace("://", `://${auth.user}:${encodeURIComponent(auth.password)}@`);

/** Sharded by `region`, with the regions 0, 1 and 2 on a shard each. */
async function byRegion(name) {
  const collection = await shardedCollection(cluster, `app.${name}`, { region: 1 });
  for (const region of [1, 2]) {
    await admin({ split: `app.${name}`, middle: { region } });
    await admin({ moveChunk: `app.${name}`, find: { region }, to: SHARDS[region] });
  }
  return collection;
}

const names = async () => (await entryCollections(client)).map(({ collectionName }) => collectionName);

/** Runs work that makes a global index, and gives its collection of entries. */
async function entriesMadeBy(work) {
  const known = await names();
  await work();
  return (await entryCollections(client)).find(({ collectionName }) => !known.includes(collectionName));
}

async function withIndex(name, key = { email: 1 }, options = {}) {
  const users = await byRegion(name);
  return [users, await entriesMadeBy(() => createGlobalIndex(users, key, options))];
}

const people = (count, from = 0) =>
  Array.from({ length: count }, (_, i) => ({ _id: from + i, region: i % 3, email: `m${from + i}` }));
const shardsAsked = async (cursor) => (await cursor.explain("queryPlanner")).queryPlanner.winningPlan.shards.length;

test("a value that another shard has is refused in MongoDB's words, and is free again once it is given up", async () => {
  const [users, entries] = await withIndex("words");
  await users.insertOne({ _id: 1, region: 0, email: "a@x" });
  await expect(users.insertOne({ _id: 2, region: 1, email: "a@x" })).rejects.toMatchObject({
    code: 11000,
    message: 'E11000 duplicate key error collection: app.words index: email_1 dup key: { email: "a@x" }',
    keyPattern: { email: 1 },
    keyValue: { email: "a@x" },
  });
  await users.updateOne({ _id: 1 }, { $set: { email: "b@x" } });
  await users.insertOne({ _id: 2, region: 1, email: "a@x" });
  expect(await checkEntries(users, entries, "email")).toBe(2);
  expect((await users.indexes()).at(-1)).toEqual({ v: 2, key: { email: 1 }, name: "email_1", ...GLOBAL });
  // An application that knows nothing of it declares its index as before.
  await users.createIndex({ email: 1 }, { unique: true });
});

test("every kind of write has the outcome that it has under a unique index of an unsharded collection", async () => {
  const [users, entries] = await withIndex("mixed");
  const plain = db.collection("plain");
  await plain.createIndex({ email: 1 }, { unique: true });
  const random = new SeededRandom(19);
  const one = () => `m${random.below(40)}`;
  const email = () => (random.chance(0.2) ? [one(), one()] : one());
  const region = () => random.below(3);
  let lastId = 0;
  const fresh = () => ({ _id: ++lastId, region: region(), email: email() });
  const some = (make) => Array.from({ length: 1 + random.below(6) }, make);
  const upsert = () => ({
    filter: { email: { $in: [one(), "none"] } },
    update: { $inc: { n: 1 }, $setOnInsert: fresh() },
    upsert: true,
  });
  const model = () =>
    random.pick([
      () => ({ insertOne: { document: fresh() } }),
      () => ({ deleteOne: { filter: { email: one() } } }),
      () => ({ updateOne: { filter: { email: one() }, update: { $set: { email: email() } } } }),
      () => ({ updateOne: upsert() }),
    ])();
  const calls = [
    () => ["insertOne", fresh()],
    () => ["insertMany", some(fresh), { ordered: random.chance(0.5) }],
    () => ["bulkWrite", some(model)],
    () => ["updateOne", { email: one() }, { $set: { email: email() } }],
    () => ["updateOne", { email: one() }, { $set: { region: region() } }],
    () => ["updateOne", { email: one() }, { $set: { region: region(), email: email() } }],
    () => ["findOneAndUpdate", { email: one() }, { $set: { email: email() } }, { returnDocument: "after" }],
    () => ["findOneAndDelete", { email: one() }],
    () => ["updateMany", { region: region() }, { $inc: { n: 1 } }],
    () => ["updateMany", { email: one() }, { $set: { email: email() } }],
    () => ["deleteMany", { email: { $in: some(one) } }],
  ];
  const outcome = (collection, [method, ...args], isInTransaction) => {
    const call = (session) => {
      const given = structuredClone(args);
      const at = /update/i.test(method) ? 2 : 1;
      given[at] = { ...given[at], session };
      return collection[method](...given);
    };
    const running = isInTransaction ? client.withSession((session) => session.withTransaction(call)) : call();
    return running.then(
      (result) => JSON.parse(JSON.stringify(result)),
      ({ code, writeErrors }) => ({ code, at: isInTransaction || writeErrors?.map(({ index }) => index) }),
    );
  };
  for (let step = 0; step < 100; step++) {
    const [call, isInTransaction] = [random.pick(calls)(), random.chance(0.2)];
    const [actual, expected] = await Promise.all([users, plain].map((each) => outcome(each, call, isInTransaction)));
    expect(actual, `step ${step}: ${JSON.stringify(call)}`).toEqual(expected);
  }
  const all = (collection) => collection.find().sort({ _id: 1 }).toArray();
  expect(await all(users)).toEqual(await all(plain));
  expect(await checkEntries(users, entries, "email")).toBeGreaterThan(5);
});

test("a write of many documents spans transactions, changes each once, and stops at a duplicate", async () => {
  const [counters, entries] = await withIndex("many", { n: 1 });
  await counters.insertMany(people(700).map(({ _id, region }) => ({ _id, region, n: _id })));
  const raised = await counters.updateMany({ n: { $gte: 0 } }, [{ $set: { n: { $add: ["$n", "$$by"] } } }], {
    let: { by: 5000 },
  });
  expect(raised).toMatchObject({ matchedCount: 700, modifiedCount: 700 });
  expect(await counters.countDocuments({ $expr: { $eq: ["$n", { $add: ["$_id", 5000] }] } })).toBe(700);
  expect(await codeOf(counters.updateMany({}, { $set: { n: -1 } }))).toBe(11000);
  expect(await counters.countDocuments({ n: { $lt: 0 } })).toBe(1);
  expect(await counters.deleteMany({ _id: { $gte: 50 } })).toMatchObject({ deletedCount: 650 });
  await counters.updateMany({ region: 1, n: 7 }, { $set: { isNew: true } }, { upsert: true });
  expect(await checkEntries(counters, entries, "n")).toBe(51);
});

test("a retried batch takes effect once, and gives its first outcome", async () => {
  const [users, entries] = await withIndex("retried");
  await users.insertMany(people(6));
  // The shared client's sessions have used up numbers of their own.
  const fresh = await cluster.connect({ auth: { username: auth.user, password: auth.password } });
  const session = fresh.startSession();
  const twice = async (txnNumber, command) => {
    const send = () => fresh.db("app").command({ ...command, txnNumber: Long.fromInt(txnNumber) }, { session });
    const [{ n, nModified, value, writeErrors }, again] = [await send(), await send()];
    expect([again.n, again.nModified, again.value, again.writeErrors]).toEqual([n, nModified, value, writeErrors]);
    return n;
  };
  const documents = [...people(3, 10), { _id: 20, region: 2, email: "m0" }, ...people(3, 30)];
  expect(await twice(100, { insert: "retried", documents, ordered: false })).toBe(6);
  const rename = (from, to) => ({ q: { email: from }, u: { $set: { email: to } } });
  expect(
    await twice(101, { update: "retried", updates: [rename("y", "z"), rename("m1", "x"), rename("m2", "y")] }),
  ).toBe(2);
  await twice(102, { findAndModify: "retried", query: { email: "m3" }, remove: true });
  expect(await twice(103, { delete: "retried", deletes: [{ q: {}, limit: 1 }] })).toBe(1);
  expect(await users.countDocuments({ email: "y" })).toBe(1);
  expect(await checkEntries(users, entries, "email")).toBe(10);
});

test("of racing inserts and upserts of one value, one inserts", async () => {
  const [users, entries] = await withIndex("racing");
  const inserts = people(9).map((each) => users.insertOne({ ...each, email: "one" }).catch(({ code }) => code));
  expect((await Promise.all(inserts)).filter((code) => code === 11000)).toHaveLength(8);
  const upsert = ({ region }) =>
    users.updateOne({ email: "two" }, { $inc: { n: 1 }, $setOnInsert: { region } }, { upsert: true });
  await Promise.all(people(9).map(upsert));
  expect(await users.findOne({ email: "two" })).toMatchObject({ n: 9 });
  expect(await checkEntries(users, entries, "email")).toBe(2);
});

test("partial, collated and compound indexes hold across shards, and an equality asks the holder's shard alone", async () => {
  const collation = { locale: "en", strength: 2 };
  const [users] = await withIndex("kinds", { email: 1 }, { collation, partialFilterExpression: { active: true } });
  await createGlobalIndex(users, { site: 1, "name.last": -1 }, { sparse: true });
  await users.insertMany([
    { _id: 1, region: 0, email: "Ann", active: true, site: 1, name: { last: "A" } },
    { _id: 2, region: 1, email: "ANN", active: false, site: 2, name: { last: "A" } },
    { _id: 3, region: 2, email: "ann" },
  ]);
  await expect(users.updateOne({ _id: 2 }, { $set: { active: true } })).rejects.toMatchObject({
    keyValue: { email: "ANN" },
  });
  await expect(users.updateOne({ _id: 2 }, { $set: { site: 1.0 } })).rejects.toMatchObject({
    keyValue: { site: 1, "name.last": "A" },
  });
  for (const [filter, options, ids, shards] of [
    [{ email: "aNN", active: true }, { collation }, [1], 1],
    [{ email: "Bob", active: true }, { collation }, [], 1],
    [{ site: Long.fromInt(2), "name.last": "A" }, {}, [2], 1],
    // The index does not hold all that these can match.
    [{ email: "aNN" }, { collation }, [1, 2, 3], 3],
    [{ email: "Ann", active: true }, {}, [1], 3],
    [{ site: null, "name.last": null }, {}, [3], 3],
  ]) {
    const find = () => users.find(filter, options).sort({ _id: 1 });
    expect([
      await find()
        .map(({ _id }) => _id)
        .toArray(),
      await shardsAsked(find()),
    ]).toEqual([ids, shards]);
    expect(await users.countDocuments(filter, options)).toBe(ids.length);
  }
});

test("an index is built on a filled collection under writes, and a duplicate across shards ends its build", async () => {
  const users = await byRegion("filled");
  await users.insertMany([...people(600), { _id: -1, region: 2, email: "m0" }]);
  const known = await names();
  await expect(createGlobalIndex(users, { email: 1 })).rejects.toMatchObject({
    code: 11000,
    keyValue: { email: "m0" },
  });
  await eventually(async () => (await names()).every((name) => known.includes(name)));
  await users.deleteOne({ _id: -1 });
  const writers = keepDoing(
    (round) => users.updateOne({ _id: (round * 7) % 600 }, { $set: { email: `u${round}` } }),
    (round) => users.deleteOne({ _id: (round * 11) % 600 }),
    (round) => users.insertOne({ region: round % 3, email: `i${round}` }),
    (round) => users.updateOne({ _id: (round * 13) % 600 }, { $set: { region: round % 3 } }),
  );
  const entries = await entriesMadeBy(() => createGlobalIndex(users, { email: 1 }));
  await writers.stop();
  await checkEntries(users, entries, "email");
});

test("a unique index that is made global lets its collection be sharded and resharded, as the refusals say", async () => {
  const users = db.collection("converted");
  await users.insertMany(people(30));
  await users.createIndex({ email: 1 }, { unique: true });
  const shard = () => admin({ shardCollection: "app.converted", key: { region: 1 } });
  const scope = (global) => db.command({ collMod: "converted", index: { name: "email_1", global } });
  await expect(shard()).rejects.toThrow('{index: {name: "email_1", global: true}}');
  expect(await codeOf(createGlobalIndex(users, { email: 1 }))).toBe(85);
  const entries = await entriesMadeBy(async () => expect(await scope(true)).toMatchObject({ global_new: true }));
  await shard();
  await admin({ split: "app.converted", middle: { region: 1 } });
  for (const [region, to] of [0, 1].map((each) => [each, SHARDS[each + 1]]))
    await admin({ moveChunk: "app.converted", find: { region }, to });
  await admin({ moveChunk: entries.namespace, find: { _id: new MinKey() }, to: SHARDS[2] });
  expect(await codeOf(users.insertOne({ region: 0, email: "m1" }))).toBe(11000);
  expect(await shardsAsked(users.find({ email: "m1" }))).toBe(1);
  expect(await checkEntries(users, entries, "email")).toBe(30);
  await admin({ reshardCollection: "app.converted", key: { _id: "hashed" } });
  expect(await codeOf(users.insertOne({ email: "m2" }))).toBe(11000);
  await users.updateOne({ email: "m2" }, { $set: { email: "changed" } });
  await eventually(async () => (await entries.distinct("collectionId")).length === 1);
  expect(await shardsAsked(users.find({ email: "m1" }))).toBe(1);
  expect(await checkEntries(users, entries, "email")).toBe(30);
  await expect(scope(false)).rejects.toThrow("{unique: true, global: true}");
  await expect(users.createIndex({ phone: 1 }, { unique: true })).rejects.toThrow("{unique: true, global: true}");
});

test("expiry, $merge, $out, rename and drop take the entries along, and streams show only the documents", async () => {
  const [users, entries] = await withIndex("lifetime");
  const stream = db.watch([{ $match: { "ns.coll": "lifetime" } }]);
  await stream.tryNext();
  await users.insertMany(people(4).map((each) => ({ ...each, seen: new Date(each._id < 2 ? 0 : 4e12) })));
  await users.updateOne({ _id: 3 }, { $set: { region: 2 } });
  await users.createIndex({ seen: 1 }, { expireAfterSeconds: 60 });
  const events = [];
  while (events.length < 7) events.push((await stream.next()).operationType);
  await stream.close();
  expect(events).toEqual(["insert", "insert", "insert", "insert", "update", "delete", "delete"]);
  const write = (documents, stage) => db.aggregate([{ $documents: documents }, stage]).toArray();
  await write(people(4), { $merge: { into: "lifetime", on: "email", whenMatched: "keepExisting" } });
  await db.renameCollection("lifetime", "renamed");
  const renamed = db.collection("renamed");
  expect(await codeOf(write([{ _id: 9, region: 2, email: "m0" }], { $merge: "renamed" }))).toBe(11000);
  expect(await checkEntries(renamed, entries, "email")).toBe(4);

  const replaced = await entriesMadeBy(() => createGlobalIndex(db.collection("out"), { email: 1 }));
  const kept = await entriesMadeBy(() => write(people(5), { $out: "out" }));
  expect(await checkEntries(db.collection("out"), kept, "email")).toBe(5);
  await db.collection("out").dropIndex("email_1");
  expect(await names()).not.toContain(kept.collectionName);
  await db.collection("out").insertOne({ email: "m0" });
  await renamed.drop();
  const gone = [entries, replaced].map(({ collectionName }) => collectionName);
  await eventually(async () => !(await names()).some((name) => gone.includes(name)));
});

test("entries outside their documents' zone are reported until they are pinned, and a restore pins them again", async () => {
  await admin({ addShardToZone: SHARDS[1], zone: "eu" });
  await admin({ updateZoneKeyRange: "zoned.users", min: { region: 0 }, max: { region: 1 }, zone: "eu" });
  const users = await shardedCollection(cluster, "zoned.users", { region: 1 });
  const entries = await entriesMadeBy(() => createGlobalIndex(users, { email: 1 }));
  await users.insertMany(people(90));
  const outside = async () => (await admin({ residency: 1 })).remains.filter(({ kind }) => kind === "indexEntries");
  const rows = await outside();
  expect(rows.map(({ shard, index }) => [shard, index]).sort()).toEqual([0, 2].map((at) => [SHARDS[at], "email_1"]));
  expect(rows[0].entries + rows[1].entries).toBeLessThan(30);
  expect(await runSherd(["residency", "--uri", uri])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("entries of the global index email_1 for documents of zone eu of zoned.users"),
  });
  const pin = (globalZone) => client.db("zoned").command({ collMod: "users", index: { name: "email_1", globalZone } });
  await expect(pin("asia")).rejects.toThrow("no shard that takes data is in the zone asia");
  await pin("eu");
  await eventually(async () => (await outside()).length === 0);
  await checkEntries(users, entries, "email");

  const folder = scratchFolder();
  expect(await runSherd(["backup", "--uri", uri, "--db", "zoned", folder])).toMatchObject({ status: 0 });
  const restored = await entriesMadeBy(async () =>
    expect(await runSherd(["restore", "--uri", uri, "--drop", folder])).toMatchObject({ status: 0 }),
  );
  expect((await users.indexes()).at(-1)).toMatchObject({ ...GLOBAL, globalZone: "eu" });
  expect(await outside()).toEqual([]);
  expect(await checkEntries(users, restored, "email")).toBe(90);
});

test("a user needs no right on the entries and has none, and nobody can change them by hand", async () => {
  const [, entries] = await withIndex("guarded");
  const roles = ["readWrite", { role: "clusterMonitor", db: "admin" }];
  await db.command({ createUser: "ann", pwd: "her password", roles });
  const ann = await cluster.connect({ auth: { username: "ann", password: "her password" }, authSource: "app" });
  const users = ann.db("app").collection("guarded");
  await users.insertMany(people(3));
  expect(await users.findOne({ email: "m2" })).toMatchObject({ _id: 2 });
  expect(await users.deleteMany({})).toMatchObject({ deletedCount: 3 });
  expect(await codeOf(ann.db("config").collection(entries.collectionName).findOne())).toBe(13);
  for (const change of [() => entries.deleteMany({}), () => entries.drop(), () => entries.createIndex({ a: 1 })])
    expect(await codeOf(change())).toBe(73);
});

test("options that cannot go together are refused", async () => {
  await db.createCollection("capped", { capped: true, size: 4096 });
  for (const [name, options, message] of [
    ["bad", { global: true }, "only a unique index can be global"],
    ["bad", { unique: true, globalZone: "eu" }, "only a global index can have globalZone"],
    ["capped", GLOBAL, "capped or a time series"],
  ])
    await expect(
      db.command({ createIndexes: name, indexes: [{ key: { a: 1 }, name: "a", ...options }] }),
    ).rejects.toThrow(message);
});
