// Limits of size and count, each just under and just over, against nodes with a capped heap.

import { once } from "node:events";
import net from "node:net";
import { Code } from "@sherd/document";
import { BSON } from "mongodb";
import { describe, expect, onTestFinished, test } from "vitest";
import { int32, sized } from "./fuzz/mutation.ts";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { openRequest, request } from "./testing/http.ts";
import { openWire } from "./testing/wire.ts";

const MIB = 1024 * 1024;
const MESSAGE_BYTES = 48_000_000;
/** Node's client drops a response that comes while it has more than this many megabytes unsent. */
const ROOMY = { maxSessionMemory: 100 };
const cluster = await clusterForFile({ shards: 1, env: { NODE_OPTIONS: "--max-old-space-size=400" } });
const pids = cluster.nodes.map(({ pid }) => pid);
const db = cluster.client.db("limits");
const one = db.collection("one");
await one.insertOne({ _id: 1 });

const refused = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const nested = (levels) => (levels === 0 ? 1 : { a: nested(levels - 1) });
const body = (command) => Buffer.concat([Buffer.of(0), BSON.serialize({ ...command, $db: "limits" })]);
const sequence = (documents) =>
  Buffer.concat([Buffer.of(1), sized(Buffer.from("documents\0"), Buffer.concat(documents))]);
const message = (...sections) => sized(int32(1, 0, 2013, 0), ...sections);

/** A document of exactly this size. */
function documentOf(sizeBytes, _id) {
  return BSON.serialize({ _id, b: Buffer.alloc(sizeBytes - BSON.calculateObjectSize({ _id, b: Buffer.alloc(0) })) });
}

describe("a message", () => {
  test("may have 48,000,000 bytes on the wire", async () => {
    const head = body({ insert: "large" });
    const two = [1, 2].map((_id) => documentOf(16_000_000, _id));
    const last = documentOf(MESSAGE_BYTES - message(head, sequence(two)).length, 3);
    const wire = openWire(cluster.uri);
    expect(await wire.ask(message(head, sequence([...two, last])))).toMatchObject({ n: 3 });
    expect(await wire.ask(int32(MESSAGE_BYTES + 1))).toMatchObject({ code: Code.ProtocolError });
    await once(wire.socket, "close");
    await db.dropCollection("large");
  });

  test("may have 48,000,000 bytes over HTTP", async () => {
    const send = (sizeBytes) =>
      request(cluster.http, "POST", "/v1/command", '{"ping":1,"$db":"a"}'.padEnd(sizeBytes), {}, ROOMY);
    expect((await send(MESSAGE_BYTES)).status).toBe(200);
    expect(await send(MESSAGE_BYTES + 1)).toMatchObject({ status: 413, json: { code: Code.BSONObjectTooLarge } });
  });

  test("may hold a document of 16 MiB", async () => {
    const insert = (sizeBytes) => message(body({ insert: "large" }), sequence([documentOf(sizeBytes, sizeBytes)]));
    const { ask } = openWire(cluster.uri);
    expect(await ask(insert(16 * MIB))).toMatchObject({ n: 1 });
    expect(await ask(insert(16 * MIB + 1))).toMatchObject({ n: 0, writeErrors: [{ code: Code.BSONObjectTooLarge }] });
    await db.dropCollection("large");
  });

  test("may hold values of 200 levels, and store those of 180", async () => {
    await db.command({ ping: 1, comment: nested(200) });
    await refused(db.command({ ping: 1, comment: nested(201) }), Code.Overflow);
    const overHttp = (levels) =>
      request(cluster.http, "POST", "/v1/command", { ping: 1, comment: nested(levels), $db: "a" });
    expect([(await overHttp(200)).json.ok, (await overHttp(201)).json.code]).toEqual([1, Code.Overflow]);
    await db.collection("deep").insertOne(nested(180));
    await refused(db.collection("deep").insertOne(nested(181)), Code.Overflow);
  });

  test("may hold 100,000 statements, and millions cost no more to refuse", async () => {
    const empty = BSON.serialize({});
    const insert = (count) => message(body({ insert: "many" }), sequence([Buffer.alloc(count * empty.length, empty)]));
    const { ask } = openWire(cluster.uri);
    expect(await ask(insert(100_000))).toMatchObject({ n: 100_000 });
    for (const count of [100_001, 9_000_000])
      expect(await ask(insert(count))).toMatchObject({ code: Code.InvalidLength });
    await refused(db.command({ insert: "many", documents: times(100_001, () => ({})) }), Code.InvalidLength);
  });
});

test("half-sent messages take 512 MiB in all, while small ones still pass", async () => {
  const start = Buffer.concat([int32(MESSAGE_BYTES), Buffer.alloc(40 * MIB)]);
  const wires = times(13, () => openWire(cluster.uri));
  const answers = wires.map(({ ask }) => ask(start));
  expect(await Promise.race(answers)).toMatchObject({ code: Code.TemporarilyUnavailable });
  await Promise.all(
    wires.map(
      ({ socket }) =>
        socket.writableNeedDrain && !socket.destroyed && Promise.race([once(socket, "drain"), once(socket, "close")]),
    ),
  );
  const large = '{"ping":1,"$db":"a"}'.padEnd(MESSAGE_BYTES);
  const overHttp = async () => (await request(cluster.http, "POST", "/v1/command", large, {}, ROOMY)).json;
  await eventually(async () => (await overHttp()).code === Code.TemporarilyUnavailable);
  const stream = openRequest(cluster.http, "POST", "/v1/stream", { "content-type": "application/bson" }, ROOMY);
  stream.write(start);
  const [frame] = await once(stream, "data");
  expect(BSON.deserialize(frame.subarray(8))).toMatchObject({ code: Code.TemporarilyUnavailable });
  expect(await one.findOne()).toEqual({ _id: 1 });

  for (const { socket } of wires) socket.destroy();
  await Promise.allSettled(answers);
  await eventually(async () => (await overHttp()).ok === 1);
});

describe("a pipeline", () => {
  const run = (stages, options) => one.aggregate(stages, options).toArray();
  /** So many documents with distinct texts of 100 KB. */
  const texts = (count) => [
    { $project: { _id: 0, n: { $range: [0, count] } } },
    { $unwind: "$n" },
    { $set: { text: { $concat: [{ $toString: "$n" }, "x".repeat(100_000)] } } },
  ];
  const SORTED = [{ $sort: { n: -1 } }, { $group: { _id: null, length: { $max: { $strLenBytes: "$text" } } } }];
  /** Gives a new text each time, if `at` counts up. */
  const recased = (text, at) => ({ [at % 2 ? "$toLower" : "$toUpper"]: text });
  const NO_DISK = { allowDiskUse: false };

  test("may have 1,000 stages, and sub-pipelines 20 deep", async () => {
    const stages = (count) => times(count, (n) => ({ $set: { n } }));
    expect(await run(stages(1000))).toEqual([{ _id: 1, n: 999 }]);
    await refused(run(stages(1001)), 7749501);
    const unions = (depth) => (depth === 0 ? [] : [{ $unionWith: { coll: "one", pipeline: unions(depth - 1) } }]);
    expect(await run(unions(20))).toHaveLength(21);
    await refused(run(unions(21)), 232);
  });

  test("may hold 100 MiB in one stage before it needs the disk", async () => {
    expect(await run([...texts(1020), ...SORTED], NO_DISK)).toHaveLength(1);
    await refused(run([...texts(1060), ...SORTED], NO_DISK), Code.QueryExceededMemoryLimitNoDiskUseAllowed);
  });

  test("may hold 200 MiB in all its stages before they need the disk", async () => {
    const facets = (count) => [...texts(500), { $facet: Object.fromEntries(times(count, (at) => [`f${at}`, SORTED])) }];
    expect(await run(facets(4), NO_DISK)).toHaveLength(1);
    await refused(run(facets(5), NO_DISK), Code.QueryExceededMemoryLimitNoDiskUseAllowed);
    expect(Object.values((await run(facets(5)))[0])).toEqual(times(5, () => [{ _id: null, length: 100_003 }]));
  });

  test("lets go of what its finished stages held", async () => {
    // Each stage makes a new text of 4 MB, which together pass the cap on the heap.
    const stages = times(120, (at) => ({ $group: { _id: recased("$_id", at) } }));
    const source = { $documents: [{ _id: "x".repeat(4_000_000) }] };
    const found = await db.aggregate([source, ...stages, { $project: { _id: { $strLenBytes: "$_id" } } }]).toArray();
    expect(found).toEqual([{ _id: 4_000_000 }]);
  });

  test("fails before the documents between its stages fill the heap", async () => {
    const chain = (count) => [
      ...times(count, (at) => [{ $set: { text: recased("$text", at), list: [1, 2] } }, { $unwind: "$list" }]).flat(),
      { $limit: 1 },
      { $project: { _id: 0, list: 1 } },
    ];
    const source = { text: "x".repeat(8_000_000) };
    await db.collection("long").insertOne({ ...source });
    const onRouter = (count) => db.aggregate([{ $documents: [source] }, ...chain(count)]).toArray();
    expect(await onRouter(10)).toEqual([{ list: 1 }]);
    await refused(onRouter(100), Code.ExceededMemoryLimit);
    await refused(db.collection("long").aggregate(chain(100)).toArray(), Code.ExceededMemoryLimit);
  });

  test("may build a value of 100 MiB", async () => {
    const size = (count) => run([{ $project: { size: { $size: { $range: [0, { $multiply: ["$_id", count] }] } } } }]);
    expect(await size(6_553_599)).toEqual([{ _id: 1, size: 6_553_599 }]);
    await refused(size(6_553_600), Code.ExceededMemoryLimit);
  });
});

test("a router keeps 10,000 cursors open", async () => {
  const { ask, socket, replies } = openWire(cluster.uri);
  const find = message(body({ aggregate: 1, pipeline: [{ $documents: [{}] }], cursor: { batchSize: 0 } }));
  socket.write(Buffer.concat(times(10_000, () => find)));
  const cursors = [];
  while (cursors.length < 10_000) cursors.push((await replies.next()).value.cursor.id);
  expect(await ask(find)).toMatchObject({ code: Code.TemporarilyUnavailable });
  expect(await one.findOne()).toEqual({ _id: 1 });
  await db.command({ killCursors: "$cmd.aggregate", cursors });
  expect(await ask(find)).toMatchObject({ ok: 1 });
});

// Some systems allow a process fewer open files than this takes.
const hasFiles = !(process.report.getReport().userLimits.open_files.soft < 10_500);
test.runIf(hasFiles)("a port takes 10,000 connections, and closes the next", async () => {
  const port = Number(new URL(cluster.http).port);
  const sockets = [];
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
  });
  const connect = async () => {
    const socket = net.connect(port, "127.0.0.1").on("error", () => socket.destroy());
    sockets.push(socket);
    await once(socket, "connect");
    return socket;
  };
  const isServed = async () => {
    const socket = await connect();
    socket.write("GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n");
    return new Promise((resolve) => socket.on("data", () => resolve(true)).on("close", () => resolve(false)));
  };
  while (sockets.length < 9999) await Promise.all(times(101, connect));
  expect([await isServed(), await isServed()]).toEqual([true, false]);
});

test("no node has died of any of this", () => {
  expect(cluster.nodes.map(({ pid }) => pid)).toEqual(pids);
});
