// Whole dumps through `sherd import`. test/external/mongodb-tools.test.ts does it with dumps that mongodump wrote.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { Doc, parseJson } from "@sherd/document";
import { BSON } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { archiveOf } from "./testing/dumps.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const cluster = await clusterForFile({ shards: 1 });
const load = (args, input) => runSherd(["import", "--uri", cluster.http, ...args], { input });
const bson = (...documents) => Buffer.concat(documents.map((document) => BSON.serialize(document)));
const rows = (database, name) => cluster.client.db(database).collection(name).find().sort({ _id: 1 }).toArray();
const indexes = async (database, name) =>
  (await cluster.client.db(database).collection(name).indexes()).slice(1).map(({ v, ...index }) => index);

function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

test("a folder brings escaped names, views and the indexes of old servers, and names what it leaves", async () => {
  const folder = folderOf({
    "old/donn%C3%A9es+2024.bson.gz": gzipSync(bson({ _id: 1, a: 1 }, { _id: 2, a: 2 })),
    "old/donn%C3%A9es+2024.metadata.json.gz":
      gzipSync(`{"options": {"create": "x", "flags": 1, "capped": false, "size": 0},
      "indexes": [{"v": 1, "key": {"_id": 1}, "ns": "old.données 2024", "name": "_id_"},
        {"v": 1, "key": {"a": "", "b": -1}, "name": "ab", "unique": 1, "dropDups": true, "background": true, "safe": null},
        {"key": {"c": "nonesuch"}, "name": "odd"}]}`),
    "old/ones.metadata.json": '{"options": {"viewOn": "données 2024", "pipeline": [{"$match": {"a": 1}}]}}',
    "older/a+b.bson": bson({ _id: 1 }),
    "older/system.indexes.bson": bson({ ns: "older.a+b", key: { z: 1 }, name: "z_1" }),
    "admin/system.version.bson": bson({ _id: "featureCompatibilityVersion" }),
    "config/chunks.bson": bson({ _id: 1 }),
    "oplog.bson": bson({ op: "n" }, { op: "i" }),
  });
  const { status, stdout, stderr } = await load([folder]);
  expect([status, stdout]).toEqual([1, "Stored 3 documents in 3 collections.\n"]);
  expect(stderr).toMatch(/"ab" of old.données 2024 is made without safe.*the index odd .* not made.*with 1 write /s);
  expect(await indexes("old", "données 2024")).toEqual([{ key: { a: 1, b: -1 }, name: "ab", unique: true }]);
  expect(await rows("old", "ones")).toEqual([{ _id: 1, a: 1 }]);
  expect(await indexes("older", "a+b")).toEqual([{ key: { z: 1 }, name: "z_1" }]);

  await load(["--db", "renamed", join(folder, "old/donn%C3%A9es+2024.bson.gz")]);
  expect(await rows("renamed", "données 2024")).toHaveLength(2);
  rmSync(join(folder, "old/donn%C3%A9es+2024.bson.gz"));
  expect((await load(["--drop", folder])).stderr).toMatch(/not whole: .*2024.bson is missing/);
});

test("an archive's collections may take turns, and a damaged one drops nothing", async () => {
  const documents = [1, 2, 3].map((_id) => Doc.of({ _id, text: "intact" }));
  const metadata = parseJson('{"indexes": [{"key": {"text": 1}, "name": "text_1"}]}');
  const archive = archiveOf(["a", "b"].map((collection) => ({ db: "kept", collection, metadata, documents })));
  expect(await load([], gzipSync(archive))).toMatchObject({ status: 0, stderr: "" });
  expect(await indexes("kept", "b")).toEqual([{ key: { text: 1 }, name: "text_1" }]);

  const changed = Buffer.from(archive.toString("latin1").replace("intact", "broken"), "latin1");
  expect((await load(["--drop"], changed)).stderr).toMatch(/kept.a do not match their checksum/);
  expect((await load(["--drop"], archive.subarray(0, -60))).stderr).toMatch(/damaged or cut short/);
  for (const name of ["a", "b"]) expect(await rows("kept", name)).toHaveLength(3);

  const exported = await runSherd(["export", "--uri", cluster.http, "--db", "kept", "--collection", "a"]);
  expect(exported.stderr).toMatch(/only an export to NAME.bson keeps indexes; this one lacks text_1/);
  const again = await load(["--db", "kept", "--collection", "a", "--drop"], exported.stdout);
  expect(again.stderr).toMatch(/--drop removed these indexes of kept.a: text_1/);
});
