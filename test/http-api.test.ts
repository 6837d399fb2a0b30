import { once } from "node:events";
import { BSON, Double, Long, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { openRequest, request } from "./testing/http.ts";

const cluster = await clusterForFile({ shards: 2 });
const call = (...args) => request(cluster.http, ...args);
const db = cluster.client.db("web");
const NDJSON = { "content-type": "application/x-ndjson" };
const query = (fields) =>
  new URLSearchParams(Object.entries(fields).map(([name, value]) => [name, JSON.stringify(value)]));
const nested = (depth) => `${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`;

describe("commands", () => {
  test("Extended JSON keeps types and the order of fields", async () => {
    const document =
      '{"_id":1,"2":1.0,"1":{"$numberLong":"9007199254740993"},"__proto__":{"$date":"2020-01-02T03:04:05Z"}}';
    await call("POST", "/v1/command", `{"insert":"types","documents":[${document}],"$db":"web"}`);
    expect((await call("POST", "/v1/command", { find: "types", $db: "web" })).text).toContain(`[${document}]`);
    const canonical = await call("GET", "/v1/db/web/types/1", undefined, { accept: "application/ejson" });
    expect(canonical.text).toContain('"2":{"$numberDouble":"1.0"}');
  });

  test("BSON is answered with BSON", async () => {
    const reply = await call("POST", "/v1/command", BSON.serialize({ ping: 1, $db: "admin" }), {
      "content-type": "application/bson",
    });
    expect(BSON.deserialize(reply.bytes)).toEqual({ ok: 1 });
  });

  test("HTTP/1.1 is served on the same port", async () => {
    const options = { method: "POST", headers: { "content-type": "application/json" }, body: '{"ping":1,"$db":"a"}' };
    expect(await (await fetch(`${cluster.http}/v1/command`, options)).json()).toEqual({ ok: 1 });
    expect((await fetch(`${cluster.http}/health`)).status).toBe(200);
  });

  test.each([
    ["malformed JSON", '{"ping":', {}, 400, 9],
    ["an empty body", "", {}, 400, 9],
    ["a body that is no document", "[1]", {}, 400, 14],
    ["bytes that are no UTF-8", Buffer.from([0x7b, 0xff, 0x7d]), {}, 400, 9],
    ["nesting past the limit", nested(5000), {}, 400, 15],
    [
      "malformed BSON",
      Buffer.from([9, 0, 0, 0, 2, 0]),
      { "content-type": "application/bson", accept: "application/json" },
      400,
      22,
    ],
    ["no database", { ping: 1 }, {}, 400, 40414],
    ["an unknown command", { frobnicate: 1, $db: "web" }, {}, 400, 59],
    ["a form's content type", "{}", { "content-type": "text/plain" }, 415, 2],
    ["a body past the limit", Buffer.alloc(48_000_001, 32), {}, 413, 10334],
    ["another origin", { ping: 1, $db: "web" }, { origin: "http://example.test" }, 403, 13],
    ["another host name", { ping: 1, $db: "web" }, { ":authority": "example.test" }, 403, 13],
  ])("%s is refused, and the node goes on", async (_, body, headers, status, code) => {
    const reply = await call("POST", "/v1/command", body, headers);
    expect([reply.status, reply.json]).toMatchObject([status, { ok: 0, code, errmsg: expect.any(String) }]);
    expect((await call("GET", "/health")).status).toBe(200);
  });

  test("unknown routes, methods and parameters are named", async () => {
    expect((await call("GET", "/v2")).status).toBe(404);
    expect(await call("GET", "/v1/command")).toMatchObject({ status: 405, headers: { allow: "POST" } });
    expect((await call("GET", "/v1/db/web/c?fliter={}")).json.errmsg).toContain("fliter");
    expect((await call("GET", "/v1/db/web/c?filter={")).json.errmsg).toMatch(/^filter: malformed JSON/);
    expect((await call("GET", "/v1/db/web/%ff")).status).toBe(400);
  });
});

describe("inserts", () => {
  test("a document, an array and lines are stored", async () => {
    const one = await call("POST", "/v1/db/web/forms", { n: 1 });
    expect([one.status, one.json.n]).toEqual([201, 1]);
    expect((await call("GET", `/v1/db/web/forms/${one.json.insertedId.$oid}`)).json.n).toBe(1);
    expect((await call("POST", "/v1/db/web/forms", [{ n: 2 }, { n: 3 }])).json.n).toBe(2);
    expect((await call("POST", "/v1/db/web/forms", '\ufeff{"n":4}\r\n\r\n{"n":5}', NDJSON)).json.n).toBe(2);
    expect((await db.collection("forms").distinct("n")).sort()).toEqual([1, 2, 3, 4, 5]);
  });

  test("a failure names its place, and says how many were stored", async () => {
    const malformed = await call("POST", "/v1/db/web/partial", '{"_id":1}\n\n{"_id":2}\n{oops\n{"_id":3}\n', NDJSON);
    expect([malformed.status, malformed.json]).toMatchObject([400, { code: 9, n: 2, line: 4 }]);
    const twice = await call("POST", "/v1/db/web/partial", [{ _id: 4 }, { _id: 1 }, { _id: 5 }]);
    expect([twice.status, twice.json]).toMatchObject([409, { code: 11000, n: 1, index: 1 }]);
    expect(await db.collection("partial").distinct("_id")).toEqual([1, 2, 4]);
  });

  test("a document over 16 MiB or nested too deeply is refused", async () => {
    expect((await call("POST", "/v1/db/web/limits", { text: "x".repeat(2 ** 24) })).json).toMatchObject({
      ok: 0,
      n: 0,
    });
    expect((await call("POST", "/v1/db/web/limits", nested(181))).json).toMatchObject({ code: 15, n: 0 });
    expect((await call("POST", "/v1/db/web/limits", nested(180))).status).toBe(201);
    expect(await db.collection("limits").countDocuments()).toBe(1);
  });

  test("lines are stored while the upload goes on", async () => {
    const upload = openRequest(cluster.http, "POST", "/v1/db/web/live", NDJSON);
    upload.write('{"_id":1}\n{"_id"');
    await eventually(() => db.collection("live").findOne({ _id: 1 }));
    upload.end(":2}\n");
    expect(JSON.parse(Buffer.concat(await upload.toArray())).n).toBe(2);
  });
});

describe("queries", async () => {
  await cluster.admin({ shardCollection: "web.numbers", key: { _id: "hashed" } });
  await db
    .collection("numbers")
    .insertMany(Array.from({ length: 20_000 }, (_, n) => ({ _id: n, pad: "x".repeat(1000) })));

  test("a find streams all its batches in order", async () => {
    const options = { filter: { _id: { $gte: 100 } }, sort: { _id: -1 }, projection: { pad: 0 }, limit: 5000 };
    const { lines } = await call("GET", `/v1/db/web/numbers?${query(options)}`);
    expect(lines).toEqual(Array.from({ length: 5000 }, (_, n) => ({ _id: 19_999 - n })));
    expect(await call("GET", "/v1/db/web/nothing")).toMatchObject({ status: 200, text: "" });
  });

  test("a pipeline may come with options", async () => {
    const pipeline = [{ $group: { _id: null, sum: { $sum: "$_id" } } }];
    expect((await call("POST", "/v1/db/web/numbers/aggregate", pipeline)).lines).toEqual([
      { _id: null, sum: 199_990_000 },
    ]);
    const withLet = { pipeline: [{ $match: { $expr: { $eq: ["$_id", "$$n"] } } }, { $unset: "pad" }], let: { n: 7 } };
    expect((await call("POST", "/v1/db/web/numbers/aggregate", withLet)).lines).toEqual([{ _id: 7 }]);
  });

  test("a caller that does not read holds the cursor back, and one that leaves frees it", async () => {
    const openCursors = async () => (await cluster.admin({ serverStatus: 1 })).metrics.cursor.open.total;
    const stream = openRequest(cluster.http, "GET", "/v1/db/web/numbers").end();
    await once(stream, "response");
    await call("GET", "/v1/db/web/numbers");
    expect(await openCursors()).toBe(1);
    stream.close();
    await eventually(async () => (await openCursors()) === 0);
  });

  test("an error after the first documents breaks the stream off", async () => {
    const pipeline = [{ $sort: { _id: 1 } }, { $project: { x: { $divide: [1, { $subtract: [19_999, "$_id"] }] } } }];
    const response = await fetch(`${cluster.http}/v1/db/web/numbers/aggregate`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(pipeline),
    });
    expect(response.status).toBe(200);
    await expect(response.text()).rejects.toThrow();
  });
});

describe("one document", () => {
  const path = (id) => `/v1/db/web/items/${encodeURIComponent(id)}`;

  test("it is created, replaced, changed and deleted", async () => {
    expect(await call("PUT", path("a/b"), { x: 1, y: 2 })).toMatchObject({ status: 201 });
    expect(await call("PUT", path("a/b"), { x: 3, z: { p: 1 } })).toMatchObject({ status: 200 });
    expect((await call("PATCH", path("a/b"), { x: "$y", "z.q": 2 })).json).toEqual({
      _id: "a/b",
      x: "$y",
      z: { p: 1, q: 2 },
    });
    expect((await call("PATCH", path("a/b"), { $inc: { x: 1 }, y: 1 })).status).toBe(400);
    expect((await call("PATCH", path("a/b"), { $inc: { "z.p": 1 }, $unset: { x: 1 } })).json).toEqual({
      _id: "a/b",
      z: { p: 2, q: 2 },
    });
    expect((await call("PUT", path("a/b"), { _id: "other" })).json.code).toBe(66);
    expect((await call("DELETE", path("a/b"))).json.n).toBe(1);
    for (const method of ["GET", "PATCH", "DELETE"])
      expect((await call(method, path("a/b"), method === "PATCH" ? { x: 1 } : undefined)).status).toBe(404);
  });

  test("its id may be of any type, and is never a query", async () => {
    const [oid, text] = [new ObjectId(), new ObjectId().toHexString()];
    const ids = [oid, text, 42, "42", "43", "007", new Double(1.5), Long.fromString("9007199254740993"), { a: 1 }];
    await db.collection("items").insertMany(ids.map((_id, n) => ({ _id, n })));
    const spellings = [oid.toHexString(), text, "42", '"42"', "43", "007", "1.5", "9007199254740993", '{"a":1}'];
    for (const [n, id] of spellings.entries()) expect((await call("GET", path(id))).json.n).toBe(n);
    expect((await call("DELETE", path('{"$ne":null}'))).status).toBe(404);
    expect((await call("PUT", path("43"), { n: 4 })).json._id).toBe("43");
    expect(await db.collection("items").countDocuments()).toBe(ids.length);
  });
});

test("the cluster report names every process", async () => {
  const member = (name) => ({
    address: cluster.node(name).address,
    pid: cluster.node(name).pid,
    state: "primary",
    priority: 1,
    tags: {},
  });
  expect((await call("GET", "/v1/cluster")).json).toEqual({
    shards: ["shard0000", "shard0001"].map((name) => ({ name, zones: [], members: [member(`${name}-0`)] })),
    config: { members: [member("config-0")] },
    routers: [{ address: cluster.node("router-0").address, pid: cluster.node("router-0").pid, tags: {} }],
  });
});
