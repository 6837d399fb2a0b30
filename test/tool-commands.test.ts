// The commands that monitoring agents, bulk readers and MongoDB's own tools send.
import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BSON, GridFSBucket, Long } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const cluster = await clusterForFile({ shards: 2, auth: { user: "root", password: "root-secret" } });
const db = cluster.client.db("tools");
const logIn = (username, password, authSource) => cluster.connect({ auth: { username, password }, authSource });

test("serverStatus counts the bytes and requests of both ports, closed connections too", async () => {
  const network = async () => (await cluster.admin({ serverStatus: 1 })).network;
  const before = await network();
  const client = await logIn("root", "root-secret", "admin");
  await client.db("tools").command({ ping: 1, padding: "x".repeat(300_000) });
  await client.close();
  const headers = { authorization: `Basic ${btoa("root:root-secret")}` };
  await request(cluster.http, "POST", "/v1/command", { ping: "x".repeat(200_000), $db: "a" }, headers);
  const after = await network();
  expect(after.bytesIn - before.bytesIn).toBeGreaterThan(500_000);
  expect(after.bytesIn - before.bytesIn).toBeLessThan(520_000);
  expect(after.bytesOut).toBeGreaterThan(before.bytesOut);
  expect(after.numRequests - before.numRequests).toBeGreaterThanOrEqual(3);
});

test("the router tells its real settings, members and links, and no password", async () => {
  const shard = cluster.node("shard0001-0").address;
  const options = await cluster.admin({ getCmdLineOpts: 1 });
  const { map, hosts } = await cluster.admin({ getShardMap: 1 });
  expect([map.shard0001, hosts[shard]]).toEqual([`shard0001/${shard}`, "shard0001"]);
  expect(options.parsed).toMatchObject({
    net: { bindIp: "127.0.0.1", port: Number(/:(\d+)/.exec(cluster.uri)[1]) },
    security: { authorization: "enabled" },
    sharding: { configDB: map.config },
  });
  expect(options.argv).toContain("router");
  expect(JSON.stringify(options)).not.toContain("root-secret");
  const { data } = await eventually(async () => {
    const reply = await cluster.admin({ getDiagnosticData: 1 });
    return reply.data.connPoolStats.replicaSets.shard0001.hosts[0].ismaster && reply;
  });
  const pool = data.connPoolStats.hosts[shard];
  expect(pool.inUse + pool.available).toBe(1);
  expect(data.serverStatus.sharding.configsvrConnectionString).toBe(map.config);
  expect(await cluster.admin({ getParameter: { showDetails: true }, cursorTimeoutMillis: 1 })).toMatchObject({
    cursorTimeoutMillis: { value: 600_000, settableAtRuntime: false },
  });
});

test("splitVector cuts a sharded collection where MongoDB does", async () => {
  await cluster.admin({ shardCollection: "tools.rows", key: { k: "hashed" } });
  const rows = Array.from({ length: 2500 }, (_, _id) => ({ _id, k: _id % 7, t: "x".repeat(1000) }));
  await db.collection("rows").insertMany(rows);
  await db.collection("rows").createIndex({ k: 1, _id: 1 });
  const cut = async (keyPattern, options) =>
    (await db.command({ splitVector: "tools.rows", keyPattern, ...options })).splitKeys.map(
      (key) => Object.values(key)[0],
    );
  expect(await cut({ _id: 1 }, { maxChunkSize: 1 })).toEqual([509, 1019, 1529, 2039]);
  expect(await cut({ _id: 1 }, { maxChunkSize: 1, min: { _id: 1000 }, max: { _id: 2019 } })).toEqual([1509]);
  expect(await cut({ _id: 1 }, { maxChunkSize: 1, maxChunkObjects: 300, maxSplitPoints: 2 })).toEqual([300, 601]);
  expect(await cut({ _id: 1 }, { maxChunkSize: 64 })).toEqual([]);
  expect(await cut({ _id: 1 }, { force: true })).toEqual([1250]);
  expect(await cut({ k: 1 }, { maxChunkSize: 1, maxChunkObjects: 10, min: { k: 2 }, max: { k: 5 } })).toEqual([3, 4]);
  const hashes = await cut({ k: "hashed" }, { maxChunkSize: 1, maxChunkObjects: 10 });
  expect(hashes).toHaveLength(6);
  expect(hashes).toEqual(hashes.toSorted((a, b) => Long.fromValue(a).compare(b)));
  await expect(cut({ t: 1 }, { force: true })).rejects.toMatchObject({ code: 27 });
  expect((await cluster.admin({ serverStatus: 1 })).metrics.cursor.open.total).toBe(0);
});

test("filemd5 sums a file's chunks in order, and notices a missing one", async () => {
  const content = Buffer.from(Array.from({ length: 3000 }, (_, i) => i % 251));
  const upload = new GridFSBucket(db, { bucketName: "pics", chunkSizeBytes: 20 }).openUploadStream("a");
  await new Promise((resolve) => upload.end(content, resolve));
  const sum = () => db.command({ filemd5: upload.id, root: "pics" });
  expect(await sum()).toMatchObject({ numChunks: 150, md5: createHash("md5").update(content).digest("hex") });
  await db.collection("pics.chunks").deleteOne({ n: 120 });
  await expect(sum()).rejects.toMatchObject({ code: 10040 });
});

test("dumped users come back with their passwords, and one that cannot is named", async () => {
  await db.command({ createUser: "ann", pwd: "ann-secret", roles: ["read"], customData: { desk: 4 } });
  const ann = await cluster.client.db("admin").collection("system.users").findOne({ _id: "tools.ann" });
  await db.command({ dropUser: "ann" });
  const old = { ...ann, _id: "tools.old", user: "old", credentials: { "SCRAM-SHA-1": {} } };
  const folder = scratchFolder();
  mkdirSync(join(folder, "admin"));
  writeFileSync(join(folder, "admin/system.users.bson"), Buffer.concat([old, ann].map((user) => BSON.serialize(user))));
  const { status, stderr } = await runSherd([
    "import",
    "--uri",
    cluster.http.replace("//", "//root:root-secret@"),
    folder,
  ]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/"tools.old": it has no SCRAM-SHA-256 password/)]);
  expect(await (await logIn("ann", "ann-secret", "tools")).db("tools").collection("none").findOne()).toBeNull();
  expect((await db.command({ usersInfo: 1 })).users).toMatchObject([{ user: "ann", customData: { desk: 4 } }]);
  const listed = await cluster.client.db("admin").listCollections().toArray();
  expect(listed.map(({ name }) => name).filter((name) => name.startsWith("temp"))).toEqual([]);
});
