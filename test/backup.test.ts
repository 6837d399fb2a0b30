import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BSON } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";
import { documents, keepDoing, SHARDS, shardedCollection } from "./testing/sharding.ts";

const auth = { user: "root", password: "a long secret" };
const [source, target] = await Promise.all([
  clusterForFile({ shards: 2, chunkSizeMb: 1, auth }),
  clusterForFile({ topology: { shards: [{ name: "a" }, { name: "b" }, { name: "c" }] }, auth }),
]);

function tool(name, address, ...args) {
  return runSherd([name, "--uri", address.replace("//", `//root:${encodeURIComponent(auth.password)}@`), ...args]);
}

const refusal = (text) => ({ status: 1, stderr: expect.stringContaining(text) });

test("a backup during writes and migrations restores each document acknowledged before it, once", async () => {
  const live = await shardedCollection(source, "live.items", { k: 1 });
  await live.insertMany(documents(12_000, (i) => ({ k: (i * 7919) % 1000, n: 0 })));
  await source.admin({ split: "live.items", middle: { k: 100 } });
  const acknowledged = Array.from({ length: 12_000 }, (_, i) => i);
  let moves = 0;
  const activity = keepDoing(
    async (round) => {
      // Both before and behind wherever the backup is reading.
      const _id = ((round * 7919) % 12_000) + 0.5 + Math.floor(round / 12_000) / 1000;
      await live.insertOne({ _id, k: round % 1000 });
      acknowledged.push(_id);
    },
    (round) => live.updateMany({ k: round % 1000 }, { $inc: { n: 1 } }),
    async (round) => {
      // The balancer may be moving the same range.
      const move = { moveChunk: "live.items", find: { k: 0 }, to: SHARDS[(round + 1) % 2] };
      await source.admin(move).then(
        () => moves++,
        (error) => expect([46, 117]).toContain(error.code),
      );
    },
  );
  await eventually(() => moves > 0);
  // Until a backup has had both a migration and writes to contend with.
  const { folder, before, stderr } = await eventually(async () => {
    const [folder, before] = [scratchFolder(), { ids: [...acknowledged], moves }];
    const { stderr } = await tool("backup", source.http, "--db", "live", folder);
    const wasBusy = moves > before.moves && acknowledged.length > before.ids.length;
    return (stderr !== "" || wasBusy) && { folder, before, stderr };
  }).finally(activity.stop);
  expect(stderr).toBe("");

  expect(await tool("restore", target.http, folder)).toMatchObject({ status: 0, stderr: "" });
  const restored = await target.client
    .db("live")
    .collection("items")
    .find({}, { projection: { _id: 1 } })
    .toArray();
  const ids = new Set(restored.map(({ _id }) => _id));
  expect(ids.size).toBe(restored.length);
  expect(before.ids.filter((id) => !ids.has(id))).toEqual([]);
});

test("definitions, zones and users come back on other shards, and nothing is replaced unasked", async () => {
  await source.client.db("live").dropDatabase();
  const shop = source.client.db("shop");
  await source.admin({ addShardToZone: SHARDS[1], zone: "eu" });
  await source.admin({ updateZoneKeyRange: "shop.orders", min: { site: "de" }, max: { site: "df" }, zone: "eu" });
  await shop.collection("orders").createIndex({ site: 1, number: 1 }, { name: "mine", unique: true });
  await source.admin({ shardCollection: "shop.orders", key: { site: 1, number: 1 }, unique: true });
  await source.client
    .db("config")
    .collection("collections")
    .updateOne({ _id: "shop.orders" }, { $set: { noBalance: true } });
  await shop.collection("orders").insertMany([
    { site: "de", number: 1 },
    { site: "us", number: 2n },
  ]);
  const people = await shop.createCollection("people", { collation: { locale: "de", strength: 2 } });
  await people.insertMany([{ _id: "Ärger" }, { _id: 5, age: 1 }]);
  await shop.command({ collMod: "people", validator: { age: { $gte: 0 } }, validationLevel: "moderate" });
  await people.createIndex({ seen: 1 }, { expireAfterSeconds: 60, collation: { locale: "simple" } });
  await shop.createCollection("empty/..");
  await shop.createCollection("german", { viewOn: "orders", pipeline: [{ $match: { site: "de" } }] });
  await shop.command({ createUser: "clerk", pwd: "another secret", roles: ["read"] });

  const folder = join(scratchFolder(), "backup");
  expect(await tool("backup", source.uri, folder)).toMatchObject({ status: 0, stderr: "" });
  for (const name of ["", ...readdirSync(folder)]) expect(statSync(join(folder, name)).mode & 0o077).toBe(0);
  expect(await tool("backup", source.http, folder)).toMatchObject(refusal("is not empty"));

  expect(await tool("restore", target.http, folder)).toMatchObject(refusal("--zone eu=SHARD"));
  await target.client.db("shop").collection("people").insertOne({ _id: "precious" });
  expect(await tool("restore", target.http, "--zone", "eu=c", folder)).toMatchObject(refusal("--drop"));
  expect(await target.client.db("shop").listCollections().toArray()).toHaveLength(1);
  expect(await tool("restore", target.uri, "--zone", "eu=c", "--drop", folder)).toMatchObject({
    status: 0,
    stdout: "Restored 4 documents in 4 collections, and 1 user.\n",
  });

  async function contents({ client }) {
    const [db, config] = [client.db("shop"), client.db("config")];
    const described = {};
    for (const { name, type, options } of await db.listCollections({ name: { $ne: "system.views" } }).toArray()) {
      const rows = await db
        .collection(name)
        .find({}, { sort: { _id: 1 }, useBigInt64: true })
        .toArray();
      const indexes = type === "view" ? [] : await db.collection(name).indexes();
      described[name] = { options, rows, indexes };
    }
    const { key, unique, noBalance } = await config.collection("collections").findOne({ _id: "shop.orders" });
    return { described, key, unique, noBalance, ranges: await config.collection("tags").find().toArray() };
  }
  expect(await contents(target)).toEqual(await contents(source));
  expect(await target.client.db("config").collection("chunks").findOne({ "min.site": "de" })).toMatchObject({
    shard: "c",
  });
  const clerk = await target.connect({ auth: { username: "clerk", password: "another secret" }, authSource: "shop" });
  expect(await clerk.db("shop").collection("german").countDocuments()).toBe(1);
});

test("an unfinished, damaged or newer backup is refused before anything is restored", async () => {
  for (const name of ["first", "second"]) await source.client.db("small").collection(name).insertOne({ _id: 1 });
  const whole = scratchFolder();
  await tool("backup", source.http, "--db", "small", whole);
  expect(await runSherd(["restore", "--verify-only", whole])).toMatchObject({ status: 0 });
  const rewrite = (path, change) => writeFileSync(path, change(readFileSync(path)));
  const sha256 = (path) => createHash("sha256").update(readFileSync(path)).digest("hex");
  const harms = {
    "never finished": (at) => rmSync(at("SHA256SUMS")),
    "000002.bson.gz is missing": (at) => rmSync(at("000002.bson.gz")),
    "does not match its checksum": (at) => rewrite(at("000002.bson.gz"), (bytes) => bytes.fill(bytes[20] ^ 1, 20, 21)),
    "has format 3": (at) => {
      const old = sha256(at("manifest.bson"));
      rewrite(at("manifest.bson"), (bytes) => BSON.serialize({ ...BSON.deserialize(bytes), format: 3 }));
      rewrite(at("SHA256SUMS"), (bytes) => String(bytes).replace(old, sha256(at("manifest.bson"))));
    },
  };
  for (const [message, harm] of Object.entries(harms)) {
    const copy = scratchFolder();
    cpSync(whole, copy, { recursive: true });
    harm((name) => join(copy, name));
    expect(await tool("restore", target.http, copy)).toMatchObject(refusal(message));
  }
  expect(await target.client.db("small").listCollections().toArray()).toEqual([]);
});
