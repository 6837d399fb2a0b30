// What earlier releases stored must open whole. Each archive in fixtures/ holds a cluster's folder, as `kill -9` left it,
// and a backup of it. When a format changes, add one with SHERD_NEW_FIXTURE=NAME, and never change the old ones.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Binary, BSONRegExp, Decimal128, Double, Long, MaxKey, MinKey, ObjectId, Timestamp } from "mongodb";
import { expect, test } from "vitest";
import { clusterForTest, eventually } from "./testing/cluster.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const FIXTURES = join(import.meta.dirname, "fixtures");
const auth = { user: "root", password: "fixture" };
const IGNORING_CASE = { locale: "en", strength: 2 };
const VALUES = [
  ...[new MinKey(), null, -1, new Double(1.5), Long.fromString("9007199254740993"), Decimal128.fromString("1E+30")],
  ...["text", { a: [1] }, new Binary(Buffer.of(1)), new ObjectId("0123456789abcdef01234567"), true, new Date(0)],
  ...[new Timestamp({ t: 1, i: 2 }), new BSONRegExp("a", "i"), new MaxKey()],
];
const orders = Array.from({ length: 200 }, (_, n) => ({
  _id: n,
  region: n % 2 ? "eu" : "us",
  tags: [n % 3, n % 5],
  total: n,
}));

const POINT = { type: "Point", coordinates: [4, 52] };

const uriOf = ({ http }) => http.replace("//", `//${auth.user}:${auth.password}@`);

async function fill({ client, admin }) {
  const db = client.db("shop");
  const [min, max] = [new MinKey(), new MaxKey()].map((_id) => ({ region: "eu", _id }));
  await admin({ updateZoneKeyRange: "shop.orders", min, max, zone: "europe" });
  await admin({ shardCollection: "shop.orders", key: { region: 1, _id: 1 } });
  await db
    .collection("orders")
    .createIndexes([
      { key: { tags: 1, total: -1 } },
      { key: { total: 1 }, partialFilterExpression: { total: { $gt: 150 } } },
    ]);
  await db.collection("orders").insertMany(orders, { ordered: false });
  await db.collection("values").insertMany(VALUES.map((value, _id) => ({ _id, value })));
  await db.collection("values").createIndex({ value: 1 });
  await admin({ shardCollection: "shop.values", key: { _id: "hashed" } });
  await db.createCollection("people", { validator: { name: { $type: "string" } } });
  await db.collection("people").createIndex({ name: 1 }, { unique: true, collation: IGNORING_CASE });
  await db.collection("people").insertOne({ _id: 1, name: "Ada" });
  await db.collection("people").updateOne({ _id: 1 }, { $inc: { visits: 1 } });
  await db.createCollection("large", { viewOn: "orders", pipeline: [{ $match: { total: { $gte: 190 } } }] });
  await db.command({ createUser: "reader", pwd: "reads", roles: ["read"] });
}

/** What format 2 has added. */
async function fillSinceFormat2({ client, admin }) {
  const db = client.db("shop");
  const places = await db.createCollection("places", { changeStreamPreAndPostImages: { enabled: true } });
  await places.createIndexes([{ key: { name: "text" } }, { key: { at: "2dsphere" } }, { key: { "extra.$**": 1 } }]);
  await places.insertOne({ _id: 1, name: "old harbours", at: POINT, extra: { depth: 9 } });
  await (await db.createCollection("recent", { capped: true, size: 4096 })).insertMany([{ _id: 2 }, { _id: 1 }]);
  const readings = await db.createCollection("readings", { timeseries: { timeField: "at", metaField: "sensor" } });
  await readings.insertMany([1, 2].map((n) => ({ at: new Date(n), sensor: "a", n })));
  const privileges = [{ resource: { db: "shop", collection: "places" }, actions: ["find"] }];
  await admin({ createRole: "guide", privileges, roles: [] });
  await client.withSession((session) =>
    session.withTransaction(async () => {
      await db.collection("orders").updateOne({ _id: 1, region: "eu" }, { $inc: { total: 1 } }, { session });
      await db.collection("orders").updateOne({ _id: 1, region: "eu" }, { $inc: { total: -1 } }, { session });
      await places.updateOne({ _id: 1 }, { $set: { visited: true } }, { session });
    }),
  );
}

async function expectWholeSinceFormat2({ client, admin }) {
  const db = client.db("shop");
  const places = db.collection("places");
  for (const filter of [{ $text: { $search: "harbour" } }, { at: { $near: { $geometry: POINT } } }])
    expect(await places.find(filter).toArray()).toMatchObject([{ _id: 1, visited: true }]);
  expect(await places.countDocuments({ "extra.depth": 9 }, { hint: "extra.$**_1" })).toBe(1);
  expect(await places.options()).toEqual({ changeStreamPreAndPostImages: { enabled: true } });
  expect(await db.collection("recent").find().toArray()).toEqual([{ _id: 2 }, { _id: 1 }]);
  expect(await db.collection("readings").distinct("n", { sensor: "a" })).toEqual([1, 2]);
  expect((await admin({ rolesInfo: "guide" })).roles).toHaveLength(1);
}

async function expectWhole({ client, connect }) {
  const db = (await connect({ auth: { username: "reader", password: "reads" }, authSource: "shop" })).db("shop");
  const [stored, people] = [db.collection("orders"), client.db("shop").collection("people")];
  expect(await stored.find().sort({ _id: 1 }).toArray()).toEqual(orders);
  expect(await stored.countDocuments({ tags: 4 }, { hint: "tags_1_total_-1" })).toBe(40);
  expect(await stored.countDocuments({ total: { $gt: 179 } }, { hint: "total_1" })).toBe(20);
  expect(await db.collection("large").countDocuments()).toBe(10);
  for (const [_id, value] of VALUES.entries()) {
    expect(await db.collection("values").distinct("_id", { value: { $eq: value } }, { hint: "value_1" })).toEqual([
      _id,
    ]);
    expect(await db.collection("values").countDocuments({ _id })).toBe(1);
  }
  expect(await people.find().toArray()).toEqual([{ _id: 1, name: "Ada", visits: 1 }]);
  await expect(people.insertOne({ name: "ADA" })).rejects.toMatchObject({ code: 11000 });
  await expect(people.insertOne({ name: 1 })).rejects.toMatchObject({ code: 121 });
  await people.insertOne({ name: "Bo" });
  // Whichever keys the collated index was stored with, it comes to give the collation's order.
  const byName = () => people.find({}, { collation: IGNORING_CASE }).sort({ name: -1 }).limit(1);
  await eventually(async () => (await byName().explain("executionStats")).executionStats.totalDocsExamined === 1);
  expect(await byName().toArray()).toMatchObject([{ name: "Bo" }]);
  expect(await client.db("config").collection("tags").distinct("tag")).toEqual(["europe"]);
  for (const name of ["orders", "values", "people"])
    expect(await client.db("shop").command({ validate: name })).toMatchObject({ valid: true });
}

async function makeFixture() {
  const folder = scratchFolder();
  const cluster = await clusterForTest({
    dir: join(folder, "cluster"),
    shards: 2,
    zones: { europe: ["shard0001"] },
    auth,
  });
  await fill(cluster);
  await fillSinceFormat2(cluster);
  // A restart puts what there is into table files, so the archive has those as well as logs.
  for (const node of cluster.nodes) await node.stop().then(node.start);
  await cluster.client
    .db("shop")
    .collection("orders")
    .updateMany({}, { $inc: { total: 1 } });
  await cluster.client
    .db("shop")
    .collection("orders")
    .updateMany({}, { $inc: { total: -1 } });
  expect(await runSherd(["backup", "--uri", uriOf(cluster), join(folder, "backup")])).toMatchObject({ status: 0 });
  await Promise.all(cluster.nodes.map((node) => node.kill()));
  const archive = join(FIXTURES, `${process.env.SHERD_NEW_FIXTURE}.tar.gz`);
  execFileSync("tar", ["-czf", archive, "--exclude=LOG*", "--exclude=cluster.key", "-C", folder, "cluster", "backup"]);
}

if (process.env.SHERD_NEW_FIXTURE) test("a new fixture is made", makeFixture);

test.each(readdirSync(FIXTURES))("the folder and the backup in %s open whole", async (archive) => {
  const folder = scratchFolder();
  execFileSync("tar", ["-xzf", join(FIXTURES, archive), "-C", folder]);
  const checks = archive.startsWith("format-1.") ? [expectWhole] : [expectWhole, expectWholeSinceFormat2];
  const opened = await clusterForTest({ dir: join(folder, "cluster"), auth });
  for (const check of checks) await check(opened);
  const empty = await clusterForTest({ shards: 1, zones: { europe: ["shard0000"] }, auth });
  expect(await runSherd(["restore", "--uri", uriOf(empty), join(folder, "backup")])).toMatchObject({ status: 0 });
  for (const check of checks) await check(empty);
});
