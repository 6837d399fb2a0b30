import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { Long } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const cluster = await clusterForFile({
  topology: {
    shards: [
      // Three, so that the primary stays one while a member is stopped.
      { name: "paris", zones: ["eu"], members: [{ tags: { country: "fr" } }, { priority: 0 }, { priority: 0 }] },
      { name: "ohio", zones: ["us"] },
    ],
  },
});
const { admin, client } = cluster;
const residency = (...flags) => runSherd(["residency", "--uri", cluster.http, ...flags]);
const remains = async () =>
  (await admin({ residency: 1 })).remains.map(({ kind, shard, zone }) => `${shard} ${zone} ${kind}`);
const rangeOf = (region) => ({ min: { region }, max: { region: `${region}\0` } });
/** Random, so that compression leaves it as it is. */
const secret = () => randomBytes(24).toString("base64url");

/** The files of a shard's members that hold any of these texts. */
function filesWith(set, ...texts) {
  const folders = cluster.nodes.filter((node) => node.set === set).map(({ dir }) => dir);
  const files = folders.flatMap((dir) => readdirSync(dir, { recursive: true }).map((name) => join(dir, name)));
  return files.filter((file) => statSync(file).isFile() && texts.some((text) => readFileSync(file).includes(text)));
}

async function zonedCollection(name) {
  for (const zone of ["eu", "us"]) await admin({ updateZoneKeyRange: `app.${name}`, ...rangeOf(zone), zone });
  await admin({ shardCollection: `app.${name}`, key: { region: 1 } });
  const collection = client.db("app").collection(name);
  await collection.createIndex({ email: 1 });
  await collection.insertMany(
    Array.from({ length: 200 }, (_, _id) => ({ _id, region: _id % 2 ? "eu" : "us", email: `m${_id}` })),
  );
  return collection;
}

test("a tenant that has moved to another zone is in no file of the old one after a purge", async () => {
  const tenants = await zonedCollection("tenants");
  await tenants.deleteOne({ _id: 1, region: "eu" });
  const clean = await residency();
  expect(clean).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Zone eu of app.tenants.*paris.*country=fr/s),
  });

  // The email sorts last, so it becomes the last key of a table, which a manifest names.
  const [_id, email, note] = [secret(), `z${secret()}`, secret()];
  await tenants.insertOne({ _id, region: "eu", email, note });
  await client.db("app").command({ compact: "tenants" });
  const session = client.startSession();
  const modify = { findAndModify: "tenants", query: { _id, region: "eu" }, update: { $inc: { visits: 1 } } };
  const retryable = () => client.db("app").command({ ...modify, txnNumber: Long.fromInt(7) }, { session });
  await retryable();
  await tenants.updateOne({ _id, region: "eu" }, { $set: { region: "us" } });
  expect(filesWith("paris", email).some((file) => file.includes("MANIFEST"))).toBe(true);
  expect(await residency()).toMatchObject({ status: 1, stdout: expect.stringContaining("history of paris") });
  expect(new Set(await remains())).toEqual(new Set(["paris us history", "paris us deletedBytes"]));

  expect(await residency("--purge")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Purged paris, which cost .* of history/),
  });
  expect(filesWith("paris", _id, email, note)).toEqual([]);
  expect(await tenants.findOne({ email })).toEqual({ _id, region: "us", email, note, visits: 1 });
  await expect(retryable()).rejects.toMatchObject({ code: 217 });

  for (const node of cluster.nodes.filter(({ set }) => set === "paris")) await node.kill().then(node.start);
  expect(await tenants.countDocuments({ region: "eu" })).toBe(99);
  expect(await admin({ dbHash: 1, set: "paris" })).toMatchObject({ match: true });
});

test("a range that was given to another zone is reported until it has moved and is purged", async () => {
  const orders = await zonedCollection("orders");
  const note = secret();
  await orders.insertOne({ region: "eu", note });
  await admin({ balancerStop: 1 });
  for (const zone of [null, "us"]) await admin({ updateZoneKeyRange: "app.orders", ...rangeOf("eu"), zone });
  expect(await remains()).toEqual(["paris us chunks"]);
  const cursor = orders.find({ region: "eu" }, { batchSize: 2 });
  await cursor.next();
  await admin({ moveChunk: "app.orders", find: { region: "eu" }, to: "ohio" });
  await eventually(async () => !(await remains()).some((each) => /orphans|chunks/.test(each)));
  expect(await remains()).toContain("paris us deletedBytes");

  const secondary = cluster.node("paris-1");
  await secondary.stop();
  expect(await remains()).toContain("paris undefined unknown");
  await expect(admin({ purgeShard: "paris" })).rejects.toThrow(/paris is not purged/);
  await secondary.start();
  await eventually(() => admin({ dbHash: 1, set: "paris" }).then(({ match }) => match));
  await expect(admin({ purgeShard: "paris", maxTimeMS: 500 })).rejects.toThrow();
  expect(await remains()).toContain("paris us deletedBytes");
  await cursor.close();
  expect(await residency("--purge")).toMatchObject({ status: 0 });
  expect(filesWith("paris", note)).toEqual([]);
  expect(await orders.countDocuments()).toBe(201);
});

test("the backup of a zone has its documents alone, and is restored beside the others", async () => {
  const people = await zonedCollection("people");
  await people.insertOne({ region: "us" });
  const folder = join(scratchFolder(), "eu");
  const run = (...words) => runSherd([...words, "--uri", cluster.http, folder]);
  const { stdout } = await run("backup", "--zone", "eu");
  expect(stdout).toContain("Backed up 199 documents in 2 collections");
  await people.deleteMany({ region: "eu" });
  await client.db("app").collection("tenants").drop();
  expect((await run("restore", "--drop")).stderr).toContain("others' documents");
  expect(await run("restore")).toMatchObject({ status: 0 });
  expect(await people.countDocuments()).toBe(201);
  expect(await client.db("app").collection("tenants").distinct("region")).toEqual(["eu"]);
  await expect(client.db("app").command({ find: "people", zone: "asia" })).rejects.toMatchObject({ code: 2 });
});
