import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { BSON } from "mongodb";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";

const DATASETS = join(import.meta.dirname, "../node_modules/vega-datasets/data");
const cluster = await clusterForFile({ shards: 2 });
const db = cluster.client.db("io");

function tool(name, collection, args, { uri = cluster.http, input } = {}) {
  return runSherd([name, "--uri", uri, "--db", "io", "--collection", collection, ...args], { input });
}

async function bytesOf(collection) {
  const documents = await db
    .collection(collection)
    .find({}, { raw: true, sort: { _id: 1 } })
    .toArray();
  return documents.map((bytes) => Buffer.from(bytes).toString("hex"));
}

test("200,000 flights spread evenly over two shards, and both fronts answer as the file does", async () => {
  const file = join(DATASETS, "flights-200k.json");
  await cluster.admin({ shardCollection: "io.flights", key: { _id: "hashed" } });
  expect(await tool("import", "flights", [file])).toEqual({
    status: 0,
    stdout: "Stored 200,000 documents in io.flights.\n",
    stderr: "",
  });
  const shards = await db
    .collection("flights")
    .aggregate([{ $collStats: { count: {} } }])
    .toArray();
  expect(shards.map(({ count }) => count >= 90_000 && count <= 110_000)).toEqual([true, true]);
  expect(shards[0].count + shards[1].count).toBe(200_000);

  const flights = JSON.parse(readFileSync(file, "utf8"));
  const latest = flights
    .filter(({ distance }) => distance > 2000)
    .sort((a, b) => b.delay - a.delay || a.distance - b.distance || a.time - b.time)
    .slice(0, 20);
  const query = {
    filter: { distance: { $gt: 2000 } },
    sort: { delay: -1, distance: 1, time: 1 },
    projection: { _id: 0 },
    limit: 20,
  };
  const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, JSON.stringify(value)]));
  expect((await request(cluster.http, "GET", `/v1/db/io/flights?${search}`)).lines).toEqual(latest);
  expect(await db.collection("flights").find(query.filter, query).toArray()).toEqual(latest);

  const byHour = new Map();
  for (const { time, delay } of flights) {
    const group = byHour.get(Math.floor(time)) ?? { _id: Math.floor(time), flights: 0, delay: 0 };
    byHour.set(group._id, { ...group, flights: group.flights + 1, delay: group.delay + delay });
  }
  const hours = [...byHour.values()].sort((a, b) => a._id - b._id);
  const pipeline = [
    { $group: { _id: { $floor: "$time" }, flights: { $sum: 1 }, delay: { $sum: "$delay" } } },
    { $sort: { _id: 1 } },
  ];
  expect((await request(cluster.http, "POST", "/v1/db/io/flights/aggregate", pipeline)).lines).toEqual(hours);
  expect(await db.collection("flights").aggregate(pipeline).toArray()).toEqual(hours);
});

test("zip codes keep their zeros, and their coordinates are numbers", async () => {
  const file = join(DATASETS, "zipcodes.csv");
  expect(await runSherd(["import", "--uri", cluster.http, "--db", "io", file])).toMatchObject({
    status: 0,
    stderr: "",
  });
  const zipcodes = db.collection("zipcodes");
  expect(await zipcodes.countDocuments({ zip_code: { $type: "string" }, latitude: { $type: "double" } })).toBe(42_049);
  expect(await zipcodes.findOne({ zip_code: "00501" })).toMatchObject({ longitude: -72.637078, city: "Holtsville" });
});

const SAMPLE = Array.from(
  { length: 150 },
  (_, i) =>
    new Map([
      ["_id", new BSON.ObjectId()],
      ["2", i],
      ["1", new BSON.Double(i)],
      ["text", ["=SUM(A1)", "00501", "", 'a,"b"\n', " é "][i % 5]],
      ["long", 2n ** 60n + BigInt(i)],
      ["money", BSON.Decimal128.fromString(`${i}.50`)],
      ["at", new Date(i * 1e10 + 1)],
      ["mixed", [null, true, [1, { a: /x/i }], new BSON.UUID(), new BSON.MinKey()][i % 5]],
      ...(i % 2 ? [["sometimes", { nested: {} }]] : []),
    ]),
);
await db.collection("sample").insertMany(SAMPLE, { forceServerObjectId: true });

test.each(["a.json", "b.NDJSON.gz", "c.ejson", "d.csv", "e.tsv.gz", "f.bson"])(
  "%s comes back byte for byte, out through one kind of address and in through the other",
  async (name) => {
    const expected = await bytesOf("sample");
    expect(expected).toHaveLength(150);
    for (const [out, back] of [
      [cluster.http, cluster.uri],
      [cluster.uri, cluster.http],
    ]) {
      const file = join(scratchFolder(), name);
      expect(await tool("export", "sample", [file], { uri: out })).toMatchObject({ status: 0 });
      expect(await tool("import", "copy", ["--drop", file], { uri: back })).toMatchObject({ status: 0, stderr: "" });
      expect(await bytesOf("copy")).toEqual(expected);
    }
  },
);

test("a dump brings its collation, validator and indexes along", async () => {
  const source = await db.createCollection("dumped", { collation: { locale: "en", strength: 2 } });
  await source.insertOne({ _id: 1, name: "older than the validator" });
  await db.command({ collMod: "dumped", validator: { age: { $gte: 0 } } });
  await source.createIndex({ name: 1 }, { unique: true, collation: { locale: "simple" } });
  const folder = scratchFolder();
  await tool("export", "dumped", [join(folder, "dumped.bson.gz")]);
  expect(readdirSync(folder).sort()).toEqual(["dumped.bson.gz", "dumped.metadata.json.gz"]);
  expect(await tool("import", "undumped", [join(folder, "dumped.bson.gz")], { uri: cluster.uri })).toMatchObject({
    status: 0,
  });
  const copy = db.collection("undumped");
  expect(await copy.options()).toEqual(await source.options());
  expect(await copy.indexes()).toEqual(await source.indexes());
  expect(await copy.countDocuments()).toBe(1);
});

test("pipes work both ways, gzipped too, and the content tells the format", async () => {
  const input = gzipSync("n;at.city\n1,5;Köln\n2,5;=Bonn\n3,5;Ulm\n");
  expect(await tool("import", "piped", [], { input })).toMatchObject({ status: 0 });
  const flags = ["--format", "csv", "--fields", "at.city,n", "--filter", '{"n":{"$lt":3}}', "--sort", '{"n":-1}'];
  expect((await tool("export", "piped", flags)).stdout).toBe("at.city:string,n\n'=Bonn,2.5\nKöln,1.5\n");
});

test("bad rows are reported by line, the rest is stored, and the status says so", async () => {
  const input = '{"_id":1}\n{"_id":\n{"_id":1}\n{"_id":2}\n';
  for (const uri of [cluster.http, cluster.uri]) {
    const { status, stdout, stderr } = await tool("import", "bad", ["--drop"], { uri, input });
    expect([status, stdout]).toEqual([1, "Stored 2 documents in io.bad; 2 left out.\n"]);
    expect(stderr).toMatch(/^line 2: malformed JSON.*\nline 3: E11000.*\n$/);
  }
  const cut = Buffer.concat([BSON.serialize({ _id: 3 }), BSON.serialize({ _id: 4 }).subarray(0, 9)]);
  expect(await tool("import", "bad", [], { input: cut })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^document 2: /),
  });
  expect(await db.collection("bad").distinct("_id")).toEqual([1, 2, 3]);
});

test("a refused file drops nothing, and an export replaces nothing unasked", async () => {
  await db.collection("kept").insertOne({ _id: 1 });
  const refused = await tool("import", "kept", ["--drop"], { input: "day\n01/02/2024\n" });
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("--date-order") });
  expect(await tool("import", "kept", ["--drop"], { input: "{no: json}" })).toMatchObject({ status: 1, stdout: "" });
  const file = join(scratchFolder(), "kept.ndjson");
  writeFileSync(file, "precious");
  expect(await tool("export", "kept", [file])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("--overwrite"),
  });
  expect(await tool("export", "kept", [file, "--overwrite", "--filter", '{"$bad":1}'])).toMatchObject({ status: 1 });
  expect(readFileSync(file, "utf8")).toBe("precious");
  await tool("export", "kept", [file, "--overwrite"]);
  expect(readFileSync(file, "utf8")).toBe('{"_id":1}\n');
});
