import { randomBytes } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { decodeRecord, LOAD_CATALOG } from "@sherd/protocol";
import { Http2Network } from "@sherd/transport";
import { expect, onTestFinished, test } from "vitest";
import { clusterForTest, eventually } from "./testing/cluster.ts";
import { scratchFolder } from "./testing/program.ts";

const ONE_SHARD = [{ name: "s", members: [{}] }];

/** Reads the rows of a catalog table from a config member, as a router would. */
function catalogReader() {
  const network = new Http2Network({ keys: [""], log: { debug() {}, info() {}, warn() {}, error() {} } });
  onTestFinished(() => network.close());
  return async ({ address }, table) => {
    const { entries } = await network.call(address, LOAD_CATALOG, { afterKey: `${table}/` }, Date.now() + 10_000);
    return entries.filter(({ key }) => key.startsWith(`${table}/`)).map(({ value }) => decodeRecord(value));
  };
}

test("the next coordinator finishes every kind of job, and callers get the first outcome", async () => {
  const cluster = await clusterForTest({ topology: { shards: ONE_SHARD, config: { members: [{}, {}, {}] } } });
  const rowsOf = catalogReader();
  const names = ["dropped", "renamed", "replaced", "validated", "indexed", "unindexed", "duplicated"];
  const [waited, abandoned] = ["waited", "abandoned"].map((name) => cluster.client.db(name));
  for (const db of [waited, abandoned]) {
    await Promise.all(names.map((name) => db.collection(name).insertMany([{ a: name }, { a: name }])));
    await db.collection("unindexed").createIndex({ a: 1 });
    await cluster.client.db(`${db.databaseName}_gone`).collection("c").insertOne({});
  }
  const startAll = (client, name) =>
    [
      [name, { create: "created" }],
      [name, { drop: "dropped" }],
      [`${name}_gone`, { dropDatabase: 1 }],
      ["admin", { renameCollection: `${name}.renamed`, to: `${name}.replaced`, dropTarget: true }],
      [name, { collMod: "validated", validator: { a: { $type: "string" } } }],
      [name, { createIndexes: "indexed", indexes: [{ key: { a: 1 }, name: "a_1" }] }],
      [name, { dropIndexes: "unindexed", index: "a_1" }],
      [name, { createIndexes: "duplicated", indexes: [{ key: { a: 1 }, name: "a_1", unique: true }] }],
    ].map(([database, command]) =>
      client
        .db(database)
        .command(command)
        .catch((error) => ({ code: error.code })),
    );

  const [coordinator, shard, router] = [await cluster.primary("config"), cluster.node("s-0"), cluster.node("router-0")];
  const untilJobs = (count) => eventually(async () => (await rowsOf(coordinator, "job")).length === count);
  shard.freeze();
  // Nobody asks for the first eight again, since their router dies.
  const unanswered = startAll(await cluster.connect(), "abandoned");
  await untilJobs(8);
  await router.kill();
  await Promise.all(unanswered);
  await router.start();
  const client = await cluster.connect();
  const replies = Promise.all(startAll(client, "waited"));
  await untilJobs(16);
  await coordinator.kill();
  await shard.kill();
  await shard.start();

  expect(await replies).toMatchObject([
    { ok: 1 },
    { nIndexesWas: 1 },
    { ok: 1 },
    { ok: 1 },
    { ok: 1 },
    { numIndexesBefore: 1, numIndexesAfter: 2 },
    { nIndexesWas: 2 },
    { code: 11000 },
  ]);
  const successor = await cluster.primary("config");
  await eventually(async () => (await rowsOf(successor, "job")).length === 0);
  for (const db of [client.db("waited"), client.db("abandoned")]) {
    const listed = (await db.listCollections().toArray()).map(({ name }) => name);
    expect(listed).toEqual(["created", "duplicated", "indexed", "replaced", "unindexed", "validated"]);
    expect(await client.db(`${db.databaseName}_gone`).listCollections().toArray()).toEqual([]);
    expect(await db.collection("replaced").distinct("a")).toEqual(["renamed"]);
    await db.collection("created").insertOne({});
    await db.collection("duplicated").insertOne({ a: "duplicated" });
    await expect(db.collection("validated").insertOne({ a: 1 })).rejects.toMatchObject({ code: 121 });
    expect(await db.collection("indexed").find().hint("a_1").toArray()).toHaveLength(2);
    await expect(db.collection("unindexed").find().hint("a_1").toArray()).rejects.toMatchObject({ code: 2 });
  }
});

test("an index build goes on from its saved place after the coordinator and the shard are killed", async () => {
  const cluster = await clusterForTest({ topology: { shards: ONE_SHARD } });
  const rowsOf = catalogReader();
  const db = cluster.client.db("db");
  const tags = [...Array(20).keys()];
  await db.collection("c").insertMany(Array.from({ length: 20_000 }, (_, _id) => ({ _id, tags })));
  const [coordinator, shard] = [cluster.node("config-0"), cluster.node("s-0")];
  shard.freeze();
  const build = db.collection("c").createIndex({ tags: 1 });
  // Progress is saved once a second, so a build that has been held up for longer saves its first step.
  await eventually(async () => Date.now() - (await rowsOf(coordinator, "job"))[0].startedMs > 1200);
  shard.thaw();
  await eventually(async () => (await rowsOf(coordinator, "job"))[0].state.resumeAt.length > 0);
  await Promise.all([coordinator.kill(), shard.kill()]);
  await Promise.all([coordinator.start(), shard.start()]);
  await build;
  expect(await db.command({ validate: "c" })).toMatchObject({ valid: true, keysPerIndex: { tags_1: 400_000 } });
});

test("collated indexes are rebuilt under another ICU version, and a dropped collection's space comes back", async () => {
  const options = { topology: { shards: ONE_SHARD }, dir: scratchFolder() };
  const collation = { locale: "en", strength: 2 };
  const pretendOlder = "--import=data:text/javascript,Object.defineProperty(process.versions,'icu',{value:'1.0'})";
  const older = await clusterForTest({ ...options, env: { NODE_OPTIONS: pretendOlder } });
  const rowsOf = catalogReader();
  const indexesIn = async (cluster) => (await rowsOf(cluster.node("config-0"), "collection"))[0].definition.indexes;
  await older.client.db("db").collection("a").insertOne({ name: "Ann" });
  await older.client.db("db").collection("a").createIndex({ name: 1 }, { unique: true, collation });
  await older.client
    .db("db")
    .collection("large")
    .insertMany(Array.from({ length: 40 }, () => ({ bytes: randomBytes(2 ** 19) })));
  expect(await indexesIn(older)).toMatchObject([{ id: 1, keyVersion: expect.stringContaining("icu-1.0") }]);
  await older.stop();

  const cluster = await clusterForTest(options);
  const db = cluster.client.db("db");
  await eventually(async () => (await indexesIn(cluster))[0].id === 2);
  expect(await indexesIn(cluster)).toMatchObject([
    { name: "name_1", unique: true, keyVersion: expect.stringContaining(process.versions.icu) },
  ]);
  await expect(db.collection("a").insertOne({ name: "ANN" })).rejects.toMatchObject({ code: 11000 });
  await eventually(async () => (await db.command({ validate: "a" })).keysPerIndex.name_1 === 1);

  const { dir } = cluster.node("s-0");
  const tableBytes = () =>
    readdirSync(dir, { recursive: true }).reduce(
      (sum, name) => (name.endsWith(".ldb") ? sum + statSync(join(dir, name)).size : sum),
      0,
    );
  expect(tableBytes()).toBeGreaterThan(2 ** 24);
  await db.collection("large").drop();
  await eventually(() => tableBytes() < 2 ** 20);
});
