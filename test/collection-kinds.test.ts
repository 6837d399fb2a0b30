import { join } from "node:path";
import { Code } from "@sherd/document";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import {
  CLUSTERED_OPTIONS,
  cappedScenario,
  clusteredScenario,
  SERIES_OPTIONS,
  seriesScenario,
} from "./testing/kind-scenarios.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";
import { SHARDS } from "./testing/sharding.ts";

const SEED = 3;
const cluster = await clusterForFile({ topology: { shards: [{}, { members: [{}, {}] }, {}] } });
const { admin, client } = cluster;
await admin({ balancerStop: 1 });

async function databaseOn(name, primaryShard = SHARDS[0]) {
  await admin({ enableSharding: name, primaryShard });
  return client.db(name);
}

const db = await databaseOn("kinds");
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const idsIn = async (collection) => (await collection.find().toArray()).map(({ _id }) => _id);
const scrambled = (at) => ({ _id: (at * 7919) % 10_007 });
const isValid = async (name) => (await db.command({ validate: name })).valid;

describe("a time series", () => {
  test(`answers alike on three shards and on one (seed ${SEED})`, async () => {
    await admin({ shardCollection: "kinds.spread", key: { "sensor.site": "hashed", at: 1 }, ...SERIES_OPTIONS });
    const [spread, one] = [db.collection("spread"), await db.createCollection("one", SERIES_OPTIONS)];
    const [onThree, onOne] = await Promise.all([spread, one].map((each) => seriesScenario(each, SEED)));
    expect(onThree).toEqual(onOne);
    expect(Object.keys((await db.command({ collStats: "spread" })).shards)).toEqual(SHARDS);
    expect(await isValid("spread")).toBe(true);
  });

  test(`answers as an ordinary collection does, also after relabelling (seed ${SEED})`, async () => {
    // An ordinary collection needs a unique _id, so it keeps the measurement's under another name.
    const stored = db.collection("plain");
    await db.createCollection("view", { viewOn: "plain", pipeline: [{ $set: { _id: "$id" } }, { $unset: "id" }] });
    const view = db.collection("view");
    const onStored = ({ _id, ...filter }) => (_id === undefined ? filter : { ...filter, id: _id });
    const plain = {
      insertMany: (documents) => stored.insertMany(documents.map(onStored)),
      updateMany: (filter, update) => stored.updateMany(filter, update),
      deleteMany: (filter) => stored.deleteMany(onStored(filter)),
      createIndex: () => undefined,
      find: view.find.bind(view),
      aggregate: view.aggregate.bind(view),
    };
    const freely = { withArrays: true, relabels: true };
    const series = await db.createCollection("free", SERIES_OPTIONS);
    const [actual, expected] = await Promise.all([series, plain].map((each) => seriesScenario(each, SEED, freely)));
    expect([actual, await isValid("free")]).toEqual([expected, true]);
  });

  test("reads only the measurements asked for, and keeps twins when it is sharded and moved", async () => {
    const weather = await db.createCollection("weather", SERIES_OPTIONS);
    const measure = (n) => ({ _id: 1, at: new Date(n * 1000), sensor: { z: 0, id: n % 10 } });
    await weather.insertMany([...times(5000, measure), measure(3), measure(3)]);
    const at = { $gte: new Date(0), $lt: new Date(200_000) };
    const examined = async (filter, options) =>
      (await weather.find(filter, options).explain("executionStats")).executionStats.totalDocsExamined;
    expect(await examined({ sensor: { id: 3, z: 0 }, at }, { hint: { sensor: 1, at: 1 } })).toBe(22);
    expect(await examined({ "sensor.id": 3, at })).toBe(22);
    expect(await examined({ sensor: { id: 3, z: 0 } }, { sort: { at: -1 }, limit: 1 })).toBe(1);

    await admin({ shardCollection: "kinds.weather", key: { sensor: 1 } });
    await admin({ moveRange: "kinds.weather", min: { sensor: { id: 3, z: 0 } }, toShard: SHARDS[2] });
    await weather.insertOne(measure(3));
    expect([await weather.countDocuments({ at: new Date(3000) }), await isValid("weather")]).toEqual([4, true]);
    await expect(weather.insertOne({ at: "noon" })).rejects.toMatchObject({ code: Code.BadValue });
    await expect(db.collection("system.buckets.weather").findOne()).rejects.toThrow("not supported");
    const change = { $set: { value: 1 } };
    await expect(weather.updateMany({}, change)).rejects.toMatchObject({ code: Code.InvalidOptions });
  });
});

test("measurements and clustered documents expire by their dates", async () => {
  const [old, fresh] = [new Date(Date.now() - 7200_000), new Date()];
  const series = await db.createCollection("aging", { ...SERIES_OPTIONS, expireAfterSeconds: 3600 });
  await series.insertMany(times(6, (n) => ({ _id: n, sensor: n % 3, at: n < 4 ? old : fresh })));
  const clustered = await db.createCollection("dated", CLUSTERED_OPTIONS);
  await clustered.insertMany([{ _id: old }, { _id: fresh }, { _id: 1 }]);
  await db.command({ collMod: "dated", expireAfterSeconds: 3600 });
  await eventually(async () => (await series.countDocuments()) + (await clustered.countDocuments()) <= 4);
  expect([await idsIn(series), await idsIn(clustered)]).toEqual([
    [4, 5],
    [1, fresh],
  ]);
});

test(`a clustered collection answers alike on three shards and on one (seed ${SEED})`, async () => {
  const [spread, one] = await Promise.all(["c3", "c1"].map((name) => db.createCollection(name, CLUSTERED_OPTIONS)));
  await admin({ shardCollection: "kinds.c3", key: { _id: "hashed" } });
  expect(await clusteredScenario(spread, SEED)).toEqual(await clusteredScenario(one, SEED));
  expect(await one.find({}, { hint: "by id" }).toArray()).toHaveLength(await spread.countDocuments());
});

describe("a capped collection", () => {
  test(`stays within its caps, and its indexes agree with it (seed ${SEED})`, async () => {
    await cappedScenario(db, "ring", SEED);
    await db.collection("ring").insertOne({});
    const { size, maxSize, count, max } = await db.command({ collStats: "ring" });
    expect([size <= maxSize, count <= max, await isValid("ring")]).toEqual([true, true, true]);
  });

  test("takes no write in a transaction", async () => {
    const ring = await db.createCollection("outside", { capped: true, size: 4096 });
    const writing = client.withSession((session) => session.withTransaction(() => ring.insertOne({}, { session })));
    await expect(writing).rejects.toMatchObject({ code: Code.OperationNotSupportedInTransaction });
  });

  test("is made of another's last documents, and drops a large excess at the next insert", async () => {
    const log = db.collection("log");
    await log.insertMany(times(6000, (_id) => ({ _id })));
    await db.command({ convertToCapped: "log", size: 14 * 3000 });
    await log.insertOne({ _id: -1 });
    expect(await idsIn(log)).toEqual([...times(2999, (at) => 3001 + at), -1]);
    await db.command({ collMod: "log", cappedMax: 2 });
    await log.insertOne({ _id: -2 });
    await eventually(async () => (await log.countDocuments()) === 2);
    expect(await idsIn(log)).toEqual([-1, -2]);
  });

  test("is tailed in order through a failover and a migration, until the tail is overtaken", async () => {
    const moving = await databaseOn("moving", SHARDS[1]);
    const events = await moving.createCollection("events", { capped: true, size: 1e6, max: 50 });
    let count = 0;
    const add = (more) => events.insertMany(times(more, () => scrambled(count++)));
    await add(1);
    const options = { tailable: true, awaitData: true, maxAwaitTimeMS: 60_000, skip: 1 };
    const tail = events.find({ _id: { $gte: 0 } }, options);
    const changes = [
      () => undefined,
      () => admin({ replSetStepDown: 10, set: SHARDS[1] }),
      () => admin({ movePrimary: "moving", to: SHARDS[2] }),
    ];
    for (const change of changes) {
      const [waiting, first] = [tail.next(), count];
      await change();
      await add(2);
      expect([await waiting, await tail.next()]).toEqual([scrambled(first), scrambled(first + 1)]);
    }
    expect(await idsIn(events)).toEqual(times(count, (at) => scrambled(at)._id));
    const polled = events.find({ _id: -1 }, { tailable: true });
    expect([await polled.tryNext(), await polled.tryNext(), polled.closed]).toEqual([null, null, false]);
    await add(60);
    await expect(tail.next()).rejects.toMatchObject({ code: 136 });
  });
});

test("each kind comes back from a backup with its options, indexes and order", async () => {
  const saved = await databaseOn("saved");
  await (await saved.createCollection("ring", { capped: true, size: 1e6 })).insertMany(times(7000, scrambled));
  await (await saved.createCollection("clustered", CLUSTERED_OPTIONS)).insertMany(times(10, scrambled));
  await admin({ shardCollection: "saved.series", key: { sensor: 1 }, ...SERIES_OPTIONS });
  await saved.collection("series").insertMany(times(10, (n) => ({ _id: 1, sensor: n % 2, at: new Date(n % 3) })));
  const contents = async () =>
    Promise.all(
      (await saved.listCollections().toArray()).map(async ({ name, options }) => {
        const collection = saved.collection(name);
        return { name, options, indexes: await collection.indexes(), documents: await collection.find().toArray() };
      }),
    );
  const [before, folder] = [await contents(), join(scratchFolder(), "backup")];
  expect(await runSherd(["backup", "--uri", cluster.uri, "--db", "saved", folder])).toMatchObject({ status: 0 });
  await saved.dropDatabase();
  expect(await runSherd(["restore", "--uri", cluster.uri, folder])).toMatchObject({ status: 0 });
  expect(await contents()).toEqual(before);
});
