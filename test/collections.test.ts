import { MinKey, UUID } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { codeOf, indexNames } from "./testing/definitions.ts";

const cluster = await clusterForFile({
  topology: {
    shards: [
      { name: "a", members: [{}] },
      { name: "b", members: [{}] },
    ],
    routers: [{}, {}],
  },
});
const other = await cluster.connect({}, cluster.routers[1].uri);

let databases = 0;
const newDatabase = () => cluster.client.db(`db${++databases}`);
const namesIn = async (db) => (await db.listCollections({}, { nameOnly: true }).toArray()).map(({ name }) => name);
const databaseNames = async () =>
  (await cluster.admin({ listDatabases: 1, nameOnly: true })).databases.map(({ name }) => name);

describe("collections", () => {
  test("create can be repeated unless it asks for other options", async () => {
    const db = newDatabase();
    const options = { validator: { n: { $gt: 0 } }, collation: { locale: "fr" } };
    await Promise.all([db, other.db(db.databaseName)].map((each) => each.createCollection("c", options)));
    expect(await codeOf(db.createCollection("c"))).toBe("ok");
    for (const differing of [{ collation: { locale: "simple" } }, { validator: { n: 1 } }])
      expect(await codeOf(db.createCollection("c", differing))).toBe(48);
    expect(await db.listCollections().toArray()).toMatchObject([{ name: "c", type: "collection", options }]);
    expect(await codeOf(cluster.client.db(db.databaseName.toUpperCase()).createCollection("c"))).toBe(13297);
  });

  test.each([
    [{ capped: true }, 72],
    [{ timeseries: { timeField: "a.t" } }, 72],
    [{ clusteredIndex: { key: { _id: 1 }, unique: false } }, 5979700],
    [{ size: 4096 }, 72],
    [{ viewOn: "source", validator: { a: 1 } }, 72],
    [{ viewOn: "source", validationLevel: "off" }, 72],
    [{ validator: { $nothing: 1 } }, 2],
    [{ validationLevel: "loose" }, 2],
    [{ collation: { locale: "nowhere" } }, 2],
  ])("create refuses %j and makes nothing", async (options, code) => {
    const db = newDatabase();
    expect(await codeOf(db.command({ create: "c", ...options }))).toBe(code);
    expect(await databaseNames()).not.toContain(db.databaseName);
  });

  test("a definition may be nearly 768 KiB, and no more", async () => {
    const db = newDatabase();
    const validator = (kib) => ({ text: { $ne: "x".repeat(kib * 1024) } });
    await db.createCollection("under", { validator: validator(766) });
    expect(await codeOf(db.createCollection("over", { validator: validator(770) }))).toBe(10334);
    expect(await codeOf(db.command({ collMod: "under", validator: validator(770) }))).toBe(10334);
    expect(await namesIn(db)).toEqual(["under"]);
  });

  test("a dropped name starts empty, through every router", async () => {
    const db = newDatabase();
    const [mine, theirs] = [db, other.db(db.databaseName)].map((each) => each.collection("c"));
    await mine.createIndex({ n: 1 }, { unique: true });
    await theirs.insertOne({ _id: 1, n: 1 });
    expect(await db.command({ drop: "c" })).toMatchObject({ nIndexesWas: 2 });
    await theirs.insertMany([
      { _id: 2, n: 1 },
      { _id: 3, n: 1 },
    ]);
    expect(await mine.distinct("_id")).toEqual([2, 3]);
    expect(await codeOf(db.command({ drop: "c", collectionUUID: new UUID() }))).toBe(361);
  });

  test("dropDatabase takes any number of collections and views, and spares a database with a longer name", async () => {
    const db = newDatabase();
    const neighbour = cluster.client.db(`${db.databaseName}_x`).collection("c");
    await neighbour.insertOne({});
    await Promise.all(
      Array.from({ length: 90 }, (_, i) => db.createCollection(`c${i}`, i % 9 === 0 ? { viewOn: "c1" } : {})),
    );
    await db.dropDatabase();
    expect(await namesIn(db)).toEqual([]);
    expect(await databaseNames()).not.toContain(db.databaseName);
    expect(await neighbour.countDocuments()).toBe(1);
    expect(await codeOf(cluster.admin({ dropDatabase: 1 }))).toBe(20);
  });

  test("a rename keeps documents, indexes and the validator, also into another database", async () => {
    const [db, target] = [newDatabase(), newDatabase()];
    await db.createCollection("from", { validator: { n: { $gt: 0 } } });
    await db.collection("from").createIndex({ n: 1 });
    await db.collection("from").insertOne({ _id: 1, n: 1 });
    await target.collection("to").insertOne({ _id: 2 });
    const rename = { renameCollection: `${db.databaseName}.from`, to: `${target.databaseName}.to` };
    expect(await codeOf(cluster.admin(rename))).toBe(48);
    await cluster.admin({ ...rename, dropTarget: true });
    const renamed = other.db(target.databaseName).collection("to");
    expect(await renamed.find({ n: 1 }).hint("n_1").toArray()).toEqual([{ _id: 1, n: 1 }]);
    expect(await renamed.countDocuments()).toBe(1);
    expect(await codeOf(renamed.insertOne({ n: 0 }))).toBe(121);
    expect(await other.db(db.databaseName).collection("from").countDocuments()).toBe(0);
    expect(await codeOf(cluster.admin(rename))).toBe(26);
  });

  test("collMod changes one validation option and keeps the others", async () => {
    const db = newDatabase();
    const collection = await db.createCollection("c");
    await collection.insertOne({ _id: 1, n: -1 });
    await db.command({ collMod: "c", validator: { n: { $gt: 0 } } });
    expect(await codeOf(collection.updateOne({ _id: 1 }, { $inc: { n: -1 } }))).toBe(121);
    await db.command({ collMod: "c", validationLevel: "moderate" });
    await collection.updateOne({ _id: 1 }, { $inc: { n: -1 } });
    expect(await collection.options()).toEqual({
      validator: { n: { $gt: 0 } },
      validationLevel: "moderate",
      validationAction: "error",
    });
    expect(await db.command({ validate: "c" })).toMatchObject({ valid: true, nNonCompliantDocuments: 1 });
    await db.command({ collMod: "c", validator: {} });
    expect(await codeOf(collection.insertOne({ n: -1 }))).toBe("ok");
  });

  test("a collection's collation holds for _id and for new indexes", async () => {
    const collection = await newDatabase().createCollection("c", { collation: { locale: "en", strength: 2 } });
    await collection.createIndex({ name: 1 }, { unique: true });
    await collection.insertOne({ _id: "a", name: "Ann" });
    expect(await codeOf(collection.insertOne({ _id: "A", name: "Bo" }))).toBe(11000);
    expect(await codeOf(collection.insertOne({ _id: "b", name: "ANN" }))).toBe(11000);
  });

  test("statistics count documents and bytes exactly", async () => {
    const db = newDatabase();
    await db.collection("c").insertMany([1, 2, 3].map((_id) => ({ _id })));
    await db.collection("c").createIndex({ n: 1 });
    await db.createCollection("v", { viewOn: "c" });
    expect(await db.command({ collStats: "c" })).toMatchObject({
      count: 3,
      size: 42,
      avgObjSize: 14,
      nindexes: 2,
      sharded: false,
    });
    expect(await db.stats({ scale: 2 })).toMatchObject({
      collections: 1,
      views: 1,
      objects: 3,
      dataSize: 21,
      indexes: 2,
    });
    const reports = await db
      .collection("c")
      .aggregate([{ $collStats: { storageStats: {}, count: {} } }])
      .toArray();
    expect(reports).toMatchObject([{ count: 3, storageStats: { size: 42 } }]);
    const listed = await db.aggregate([{ $listClusterCatalog: { shards: true } }]).next();
    expect(listed).toMatchObject({ ns: `${db.databaseName}.c`, sharded: false, shards: [reports[0].shard] });
  });

  test("lists come in batches", async () => {
    const db = newDatabase();
    for (const name of ["a", "b", "c"]) await db.createCollection(name);
    expect((await db.command({ listCollections: 1, cursor: { batchSize: 2 } })).cursor.firstBatch).toHaveLength(2);
    expect(await db.listCollections({ name: { $gt: "a" } }, { batchSize: 1 }).toArray()).toMatchObject([
      { name: "b" },
      { name: "c" },
    ]);
  });
});

describe("views", () => {
  test("a view is listed, changed and dropped without touching its source", async () => {
    const db = newDatabase();
    await db.collection("c").insertMany([{ _id: 1 }, { _id: 2 }]);
    const view = await db.createCollection("v", { viewOn: "c", pipeline: [{ $match: { _id: 1 } }] });
    await db.command({ collMod: "v", pipeline: [{ $match: { _id: 2 } }] });
    expect(await view.find().toArray()).toEqual([{ _id: 2 }]);
    expect(await db.collection("system.views").find().toArray()).toEqual([
      { _id: `${db.databaseName}.v`, viewOn: "c", pipeline: [{ $match: { _id: 2 } }] },
    ]);
    expect([await codeOf(view.insertOne({})), await codeOf(view.createIndex({ n: 1 }))]).toEqual([166, 166]);
    await view.drop();
    expect(await namesIn(db)).toEqual(["c"]);
  });

  test("views cannot form a cycle, nest without end or mix collations", async () => {
    const db = newDatabase();
    for (let i = 1; i <= 20; i++) await db.createCollection(`v${i}`, { viewOn: `v${i - 1}` });
    expect(await codeOf(db.createCollection("v21", { viewOn: "v20" }))).toBe(165);
    expect(await codeOf(db.createCollection("v0", { viewOn: "c" }))).toBe(165);
    expect(await codeOf(db.command({ collMod: "v1", pipeline: [{ $unionWith: "v3" }] }))).toBe(5);
    expect(await codeOf(db.createCollection("w", { viewOn: "v1", collation: { locale: "fr" } }))).toBe(167);
    expect(await codeOf(db.createCollection("w", { viewOn: "c", pipeline: [{ $out: "d" }] }))).toBe(167);
  });
});

describe("sharded collections", () => {
  async function spread(options = {}) {
    const db = newDatabase();
    await cluster.admin({ shardCollection: `${db.databaseName}.c`, key: { k: "hashed" }, ...options });
    await db.collection("c").insertMany(Array.from({ length: 40 }, (_, k) => ({ _id: k, k, n: k })));
    return { db, collection: db.collection("c") };
  }
  const rowsIn = (name, ns) => cluster.client.db("config").collection(name).countDocuments({ ns });

  test("indexes and validators reach every shard", async () => {
    const { db, collection } = await spread();
    await collection.createIndex({ n: 1 });
    await db.command({ collMod: "c", validator: { n: { $gte: 0 } } });
    const { raw, keysPerIndex } = await db.command({ validate: "c" });
    expect([Object.keys(raw), keysPerIndex.n_1]).toEqual([["a", "b"], 40]);
    for (let k = 0; k < 10; k++) expect(await codeOf(collection.insertOne({ k, n: -1 }))).toBe(121);
    expect(await db.command({ collStats: "c" })).toMatchObject({ sharded: true, count: 40, nchunks: 4 });
  });

  test("a unique index starts with the shard key, whose own index stays", async () => {
    const { collection } = await spread();
    expect(await codeOf(collection.createIndex({ n: 1 }, { unique: true }))).toBe(67);
    await collection.createIndex({ k: 1, n: 1 }, { unique: true });
    expect(await codeOf(collection.dropIndex("k_hashed"))).toBe(366);
    await collection.dropIndexes();
    expect(await indexNames(collection)).toEqual(["_id_", "k_hashed"]);
  });

  test("a shard that was away from a collection gets its newer indexes with the next range", async () => {
    const db = newDatabase();
    const ns = `${db.databaseName}.c`;
    await cluster.admin({ shardCollection: ns, key: { _id: 1 } });
    await db.collection("c").insertMany([{ n: 1 }, { n: 2 }]);
    const moveTo = (to) => cluster.admin({ moveChunk: ns, find: { _id: 0 }, to });
    await moveTo("a");
    await db.collection("c").createIndex({ old: 1 });
    await moveTo("b");
    await db.collection("c").dropIndex("old_1");
    await db.collection("c").createIndex({ n: 1 });
    await moveTo("a");
    expect((await db.command({ validate: "c" })).raw.a).toMatchObject({
      valid: true,
      keysPerIndex: { _id_: 2, n_1: 2 },
    });
  });

  test("chunks and zone ranges follow a rename, and go with a drop", async () => {
    const { db } = await spread();
    const [from, to] = ["c", "d"].map((name) => `${db.databaseName}.${name}`);
    await cluster.admin({ addShardToZone: "a", zone: "z" });
    await cluster.admin({ updateZoneKeyRange: from, min: { k: new MinKey() }, max: { k: -(2n ** 62n) }, zone: "z" });
    await cluster.admin({ renameCollection: from, to });
    expect(await db.collection("d").countDocuments({ n: { $gte: 0 } })).toBe(40);
    expect([await rowsIn("tags", from), await rowsIn("tags", to)]).toEqual([0, 1]);
    await db.collection("d").drop();
    expect([await rowsIn("tags", to), await rowsIn("chunks", to)]).toEqual([0, 0]);
  });
});

describe("shards", () => {
  test("addShard can be repeated, and refuses a second name, a taken name and the config service", async () => {
    const [a, b] = ["a-0", "b-0"].map((name) => cluster.node(name).address);
    expect(await cluster.admin({ addShard: `a/${a}` })).toMatchObject({ shardAdded: "a" });
    for (const addShard of [`c/${a}`, `a/${b}`, cluster.node("config-0").address])
      expect(await codeOf(cluster.admin({ addShard }))).toBe(20);
    expect(await codeOf(cluster.admin({ addShard: "no port" }))).toBe(9);
    expect((await cluster.admin({ listShards: 1 })).shards).toMatchObject([
      { _id: "a", host: `a/${a}` },
      { _id: "b", host: `b/${b}` },
    ]);
  });
});
