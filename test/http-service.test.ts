// What a service needs of the HTTP API: conditional writes, writes that happen once, and pages.
import { Decimal128, MaxKey, MinKey, ObjectId } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";

const cluster = await clusterForFile({ topology: { shards: [{ members: [{}, {}, {}] }, {}], routers: [{}, {}] } });
const db = cluster.client.db("web");
let turn = 0;
/** Each request goes through another router than the one before. */
const call = (method, path, ...rest) =>
  request(cluster.routers[turn++ % 2].http, method, path.startsWith("/") ? path : `/v1/db/web/${path}`, ...rest);
const keyed = (key, more) => ({ "idempotency-key": key, ...more });
const statuses = (replies) => replies.map(({ status }) => status).sort();
const AS_ARRAY = { accept: "application/json" };
await cluster.admin({ enableSharding: "web", primaryShard: "shard0000" });

describe("conditions", () => {
  test("of writers that hold one ETag only one wins, also where _id is not the shard key", async () => {
    await cluster.admin({ shardCollection: "web.notes", key: { k: "hashed" } });
    const { etag } = (await call("PUT", "notes/1", { k: 1, n: 0 })).headers;
    expect((await call("GET", "notes/1")).headers.etag).toBe(etag);
    expect(await call("GET", "notes/1", undefined, { "if-none-match": `"a", W/${etag}` })).toMatchObject({
      status: 304,
      text: "",
    });
    const writers = Array.from({ length: 8 }, () => call("PATCH", "notes/1", { $inc: { n: 1 } }, { "if-match": etag }));
    expect(statuses(await Promise.all(writers))).toEqual([200, ...Array(7).fill(412)]);
    for (const [method, body] of [["GET"], ["PUT", { k: 1 }], ["DELETE"]])
      expect((await call(method, "notes/1", body, { "if-match": etag })).status).toBe(412);
    const now = await call("GET", "notes/1", undefined, { "if-none-match": etag });
    expect(now.json).toEqual({ _id: 1, k: 1, n: 1 });
    expect((await call("DELETE", "notes/1", undefined, { "if-match": `W/${now.headers.etag}` })).status).toBe(412);
    expect((await call("DELETE", "notes/1", undefined, { "if-match": "unquoted" })).status).toBe(400);
    expect((await call("DELETE", "notes/1", undefined, { "if-match": now.headers.etag })).status).toBe(200);
    expect((await call("PUT", "notes/1", { k: 1 }, { "if-match": "*" })).status).toBe(412);
    expect((await call("POST", "notes", { k: 1 }, { "if-match": "*" })).status).toBe(400);
  });

  test("If-None-Match: * creates once, and another unique index is still a conflict", async () => {
    await db.collection("names").createIndex({ name: 1 }, { unique: true });
    const create = (id, name) => call("PUT", `names/${id}`, { name }, { "if-none-match": "*" });
    const replies = await Promise.all(["a", "b", "c", "d"].map((name) => create("x", name)));
    expect(statuses(replies)).toEqual([201, 412, 412, 412]);
    const winner = replies.find(({ status }) => status === 201);
    expect(await call("GET", "names/x")).toMatchObject({ text: winner.text, headers: { etag: winner.headers.etag } });
    expect((await create("y", winner.json.name)).status).toBe(409);
  });
});

describe("pages", () => {
  async function pagesOf(collection, parameters, between = () => undefined) {
    const pages = [];
    const query = new URLSearchParams(Object.entries(parameters).map(([name, value]) => [name, JSON.stringify(value)]));
    for (let path = `${collection}?${query}`; path !== undefined; await between(pages.at(-1))) {
      const { json, headers } = await call("GET", path, undefined, AS_ARRAY);
      pages.push(json);
      path = /^<(.*)>; rel="next"$/.exec(headers.link)?.[1];
    }
    return pages;
  }

  test("give what one find gives, whatever the sort's values are", async () => {
    await cluster.admin({ shardCollection: "web.mixed", key: { _id: "hashed" } });
    const values = [
      null,
      2,
      Number.NaN,
      2.5,
      Decimal128.fromString("2"),
      "b",
      "A",
      [],
      [3, "a"],
      [0, 9],
      [[1]],
      { x: 1 },
    ];
    values.push(true, new Date(5), /a/, new MinKey(), new MaxKey(), new ObjectId(), undefined);
    const documents = Array.from({ length: 38 }, (_, n) => ({
      _id: n % 5 ? n : `${n}`,
      n,
      a: values[n % 19],
      b: n % 3,
    }));
    await db.collection("mixed").insertMany(documents, { ignoreUndefined: true });
    for (const [sort, last] of [
      [{}, 1],
      [{ a: 1 }, 1],
      [{ a: -1 }, -1],
      [{ b: -1, a: 1 }, 1],
    ]) {
      const pages = await pagesOf("mixed", {
        sort,
        pageSize: 3,
        filter: { n: { $ne: 7 } },
        projection: { _id: 0, n: 1 },
      });
      const whole = db
        .collection("mixed")
        .find({ n: { $ne: 7 } }, { sort: { ...sort, _id: last }, projection: { _id: 0, n: 1 } });
      expect(pages.flat()).toEqual(await whole.toArray());
      expect(pages).toHaveLength(13);
    }
  });

  test("follow a collation, repeat nothing of a view, and skip nothing after a delete", async () => {
    const words = await db.createCollection("words", { collation: { locale: "en" } });
    await words.insertMany([..."aBcDe"].map((_id) => ({ _id, tags: [1, 2, 3] })));
    await db.createCollection("tags", {
      viewOn: "words",
      pipeline: [{ $unwind: "$tags" }],
      collation: { locale: "en" },
    });
    expect(new Set((await pagesOf("tags", { pageSize: 2 })).flat().map(JSON.stringify)).size).toBe(15);
    const pages = await pagesOf("words", { pageSize: 2 }, (page) => words.deleteOne({ _id: page.at(-1)._id }));
    expect(pages.map((page) => page.map(({ _id }) => _id).join(""))).toEqual(["aB", "cD", "e"]);
    const token = (await call("GET", "words?pageSize=1")).headers["next-page-token"];
    for (const query of [`pageToken=${token}&sort={"a":1}`, "pageToken=AAAA", "pageSize=0", "pageSize=1&skip=1"])
      expect((await call("GET", `words?${query}`)).status).toBe(400);
  });
});

test("results come as an array when JSON is asked for, and from the member that is asked for", async () => {
  const { json } = await call("POST", "plain", [{ n: 1 }, { _id: 7, n: 2 }]);
  expect(json.insertedIds).toEqual([{ $oid: expect.any(String) }, 7]);
  expect((await call("POST", "plain", [{ _id: 8 }, { _id: 7 }])).json).toMatchObject({ n: 1, insertedIds: [8] });
  expect((await call("POST", "plain/aggregate", [{ $count: "n" }], AS_ARRAY)).json).toEqual([{ n: 3 }]);
  expect(await call("GET", "none", undefined, AS_ARRAY)).toMatchObject({
    json: [],
    headers: { "content-type": "application/json" },
  });
  await eventually(async () => (await call("GET", "plain/7?readPreference=secondary")).json.n === 2);
  const nowhere = encodeURIComponent('{"mode":"secondary","tags":[{"dc":"none"}]}');
  expect((await call("GET", `plain?maxTimeMS=100&readPreference=${nowhere}`)).status).toBeGreaterThan(502);
  expect((await call("GET", "plain/7?readPreference=closest")).status).toBe(400);
});

describe("an Idempotency-Key", () => {
  test("is refused for another request, and where a write cannot happen once", async () => {
    expect((await call("POST", "once", { n: 1 }, keyed("k"))).status).toBe(201);
    expect((await call("POST", "once", { n: 2 }, keyed("k"))).status).toBe(422);
    expect((await call("DELETE", "once/1", undefined, keyed('"k"'))).status).toBe(422);
    expect((await call("POST", "once/aggregate", [{ $out: "copy" }], keyed("o"))).status).toBe(400);
    for (const command of [{ drop: "once" }, { delete: "once", deletes: [{ q: {}, limit: 0 }] }])
      expect((await call("POST", "/v1/command", { ...command, $db: "web" }, keyed("d"))).status).toBe(400);
    expect((await call("POST", "/v1/command", { count: "once", $db: "web" }, keyed("c"))).json.n).toBe(1);
    expect((await call("DELETE", "absent/1", undefined, keyed("a"))).status).toBe(404);
    expect(await db.listCollections({ name: "absent" }).toArray()).toEqual([]);
  });

  test("holds for requests side by side, and through a failover and a migration", async () => {
    await cluster.admin({ shardCollection: "web.orders", key: { _id: 1 } });
    await db.collection("orders").insertMany([1, 2, 3, 4].map((_id) => ({ _id, n: 0 })));
    const { etag } = (await call("GET", "orders/2")).headers;
    const requests = [
      ["POST", "orders", { n: 1 }],
      ["POST", "orders", [{ n: 1 }, { n: 1 }]],
      ["POST", "orders", '{"n":1}\n'.repeat(1001), { "content-type": "application/x-ndjson" }],
      ["PATCH", "orders/1", { $inc: { n: 1 } }],
      ["PATCH", "orders/2", { $inc: { n: 1 } }, { "if-match": etag }],
      ["DELETE", "orders/3"],
      ["PUT", "orders/5", { n: 1 }],
      ["PUT", "orders/6", { n: 1 }, { "if-none-match": "*" }],
      ["POST", "/v1/command", { insert: "orders", documents: [{ n: 1 }], $db: "web" }],
      ["POST", "/v1/command", { update: "orders", updates: [{ q: { _id: 4 }, u: { $inc: { n: 1 } } }], $db: "web" }],
    ];
    const sendAll = () =>
      Promise.all(
        requests.map(async ([method, path, body, headers], n) => {
          const { status, json } = await call(method, path, body, keyed(`key ${n}`, headers));
          return { status, ...json, operationTime: 0, $clusterTime: 0 };
        }),
      );
    const [first, beside] = await Promise.all([sendAll(), sendAll()]);
    expect(first.map(({ status }) => status)).toEqual([201, 201, 201, 200, 200, 200, 201, 201, 200, 200]);
    expect(beside).toEqual(first);
    expect(Math.abs(new ObjectId(first[0].insertedId.$oid).getTimestamp() - Date.now())).toBeLessThan(600_000);
    await (await cluster.primary("shard0000")).kill();
    expect(await sendAll()).toEqual(first);
    await cluster.admin({ moveChunk: "web.orders", find: { _id: 1 }, to: "shard0001" });
    expect(await sendAll()).toEqual(first);
    expect((await call("POST", "orders", { n: 9 }, keyed("key 0"))).status).toBe(422);
    const counts = await db
      .collection("orders")
      .aggregate([{ $sortByCount: "$n" }])
      .toArray();
    expect(counts).toEqual([{ _id: 1, count: 1010 }]);
  });
});
