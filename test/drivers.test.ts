// What the driver specifications ask of a server.
import { once } from "node:events";
import { deflateSync } from "node:zlib";
import { connect } from "@sherd/client";
import { BSON, Long, Timestamp } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { openWire } from "./testing/wire.ts";

const cluster = await clusterForFile({
  enableTestCommands: true,
  topology: { shards: [{ name: "a" }, { name: "b" }], routers: [{}, {}] },
});
const routers = cluster.routers.map(({ uri }) => uri);
const [uri] = routers;
const client = await cluster.connect({}, uri);
const db = client.db("a");
for (const name of ["a", "b"]) await cluster.admin({ enableSharding: name, primaryShard: name });
await db.collection("numbers").insertMany(Array.from({ length: 300 }, (_, _id) => ({ _id })));

const [MORE_TO_COME, EXHAUST_ALLOWED] = [2, 1 << 16];
const int32 = (...values) => Buffer.from(Int32Array.from(values).buffer);
const sized = (...parts) => Buffer.concat([int32(4 + Buffer.concat(parts).length), ...parts]);
const message = (command, flags = 0) =>
  sized(int32(7, 0, 2013, flags), Buffer.of(0), BSON.serialize({ ...command, $db: command.$db ?? "a" }));
const openCursors = async () => (await client.db("admin").command({ serverStatus: 1 })).metrics.cursor.open.total;
const running = async (comment) =>
  (await client.db("admin").command({ currentOp: 1, "command.comment": comment })).inprog;

async function openCursor(wire) {
  return (await wire.ask(message({ find: "numbers", batchSize: 100 }))).cursor.id;
}

describe("a client that closes its connection", () => {
  test("has all its unacknowledged writes made", async () => {
    const writes = Array.from({ length: 100 }, (_, _id) =>
      message({ insert: "unheard", documents: [{ _id, pad: "x".repeat(2000) }], writeConcern: { w: 0 } }, MORE_TO_COME),
    );
    openWire(uri).socket.end(Buffer.concat(writes));
    await eventually(async () => (await db.collection("unheard").countDocuments()) === 100);
  });

  test("has its read stopped", async () => {
    const cube = [
      { $lookup: { from: "numbers", let: { id: "$_id" }, as: "all", pipeline: [{ $set: { id: "$$id" } }] } },
      { $unwind: "$all" },
    ];
    const { socket } = openWire(uri);
    socket.write(
      message({
        aggregate: "numbers",
        pipeline: [...cube, ...cube, ...cube, { $count: "n" }],
        cursor: {},
        comment: "endless",
      }),
    );
    await eventually(async () => (await running("endless")).length === 1);
    socket.destroy();
    await eventually(async () => (await running("endless")).length === 0);
  });
});

describe("cluster times", () => {
  const inHours = (hours) => new Timestamp({ t: Math.floor(Date.now() / 1000 + hours * 3600), i: 1 });
  const insert = (wire, fields) =>
    wire.ask(message({ insert: "timed", documents: [{}], lsid: { id: new BSON.UUID() }, ...fields }));

  test("a write comes after the time that its client shows, on any router and shard", async () => {
    const [first, second] = routers.map(openWire);
    const afterClusterTime = inHours(0.01);
    const { operationTime, $clusterTime } = await insert(first, { readConcern: { afterClusterTime } });
    expect(operationTime.greaterThan(afterClusterTime)).toBe(true);
    expect((await insert(second, { $db: "b", $clusterTime })).operationTime.greaterThan(operationTime)).toBe(true);
  });

  test("a time far ahead is refused, and error replies carry the times", async () => {
    for (const fields of [
      { $clusterTime: { clusterTime: inHours(13) } },
      { readConcern: { afterClusterTime: inHours(13) } },
    ]) {
      const { code, operationTime, $clusterTime } = await insert(openWire(uri), fields);
      expect([code, operationTime.lessThan(inHours(1)), $clusterTime.clusterTime.lessThan(inHours(1))]).toEqual([
        2,
        true,
        true,
      ]);
    }
  });
});

describe("streams of replies", () => {
  test("an exhaust cursor sends every batch for one request", async () => {
    const wire = openWire(uri);
    const getMore = { getMore: await openCursor(wire), collection: "numbers", batchSize: 70 };
    const sizes = [(await wire.ask(message(getMore, EXHAUST_ALLOWED))).cursor.nextBatch.length];
    while (sizes.length < 3) sizes.push((await wire.replies.next()).value.cursor.nextBatch.length);
    expect(sizes).toEqual([70, 70, 60]);
    expect(await wire.ask(message({ isdbgrid: 1 }))).toMatchObject({ isdbgrid: 1 });
  });

  test("a monitor is answered again and again, and is no running operation", async () => {
    const wire = openWire(uri);
    const { processId } = (await wire.ask(message({ hello: 1 }))).topologyVersion;
    const hello = { hello: 1, topologyVersion: { processId, counter: Long.ZERO }, comment: "monitor" };
    expect(await wire.ask(message(hello))).toMatchObject({ code: 51760 });
    await wire.ask(message({ ...hello, maxAwaitTimeMS: 20 }, EXHAUST_ALLOWED));
    expect(await running("monitor")).toEqual([]);
    expect((await wire.replies.next()).value).toMatchObject({ isWritablePrimary: true });
  });
});

describe("compression", () => {
  test("zlib carries small and large messages both ways", async () => {
    const texts = (await cluster.connect({ compressors: ["zlib"] }, uri)).db("a").collection("texts");
    const traffic = async () => (await client.db("admin").command({ serverStatus: 1 })).network;
    const [before, documents] = [
      await traffic(),
      [
        { _id: 1, text: "short" },
        { _id: 2, text: "long ".repeat(1e6) },
      ],
    ];
    for (const document of documents) await texts.insertOne(document);
    expect(await texts.find().toArray()).toEqual(documents);
    const after = await traffic();
    expect(Math.max(after.bytesIn - before.bytesIn, after.bytesOut - before.bytesOut)).toBeLessThan(500_000);
  });

  test.each([
    ["more than it says", 100, 2],
    ["more than a message may", 2 ** 30, 2],
    ["an unknown compressor's output", 2 ** 20, 3],
  ])("a message that holds %s ends its connection", async (_, length, compressor) => {
    const wire = openWire(uri);
    const packed = sized(int32(7, 0, 2012, 2013, length), Buffer.of(compressor), deflateSync(Buffer.alloc(2 ** 20)));
    expect(await wire.ask(packed)).toMatchObject({ code: 17 });
    await once(wire.socket, "close");
  });
});

test("behind a load balancer a driver works, and a connection's cursors end with it", async () => {
  const balanced = await cluster.connect({}, `${uri}/?loadBalanced=true`);
  expect(await balanced.db("a").collection("numbers").find().batchSize(50).toArray()).toHaveLength(300);
  const wire = openWire(uri);
  await wire.ask(message({ hello: 1, loadBalanced: true }));
  await openCursor(wire);
  expect(await openCursors()).toBe(1);
  wire.socket.destroy();
  await eventually(async () => (await openCursors()) === 0);
});

test.each([
  [{ validate: "numbers", scandata: false, full: false }],
  [{ find: "numbers", limit: 1, $readPreference: { mode: "nearest", hedge: { enabled: true } } }],
  [{ create: "tuned", storageEngine: { wiredTiger: { configString: "block_compressor=zstd" } } }],
  [
    {
      createIndexes: "tuned",
      indexes: [{ key: { a: 1 }, name: "a", dropDups: true, storageEngine: { wiredTiger: {} } }],
    },
  ],
  [{ renameCollection: "a.tuned", to: "a.renamed", apiVersion: "1", apiStrict: true, $db: "admin" }],
  [{ shardCollection: "a.events", key: { user: "hashed" }, numInitialChunks: 6, $db: "admin" }],
])("takes %j", async (command) => {
  expect(await openWire(uri).ask(message(command))).toMatchObject({ ok: 1 });
});

test("a pipeline update fails in evaluation only if it matches a document", async () => {
  const update = [{ $set: { n: { $divide: [1, 0] } } }];
  for (const name of ["numbers", "absent"])
    expect(await db.collection(name).updateOne({ _id: -1 }, update)).toMatchObject({ matchedCount: 0 });
  await expect(db.collection("numbers").updateOne({ _id: 1 }, update)).rejects.toThrow(/zero/);
});

test("admin.system.users takes no writes", async () => {
  const users = client.db("admin").collection("system.users");
  for (const write of [() => users.insertOne({ user: "ann" }), () => users.deleteMany({})])
    await expect(write()).rejects.toThrow(/createUser/);
});

test.each([
  [{ listIndexes: "absent" }, /ns does not exist/],
  [{ dropIndexes: "absent", index: "a" }, /^ns not found/],
  [{ dropIndexes: "numbers", index: "absent" }, /index not found with name \[absent\]/],
  [{ create: "numbers", validator: { a: 1 } }, /already exists/],
  [{ find: "numbers", hint: "absent" }, /hint provided does not correspond to an existing index/],
])("%j fails with the phrase that libraries look for", async (command, phrase) => {
  await expect(db.command(command)).rejects.toThrow(phrase);
});

describe("configureFailPoint", () => {
  const failing = (mode, data, configureFailPoint = "failCommand") =>
    client.db("admin").command({ configureFailPoint, mode, data });
  const codeOf = (call) =>
    call.then(
      () => 0,
      ({ code }) => code,
    );

  test("strikes the commands, the application and the number of times that it is told", async () => {
    const chosen = (await cluster.connect({ appName: "chosen" }, uri)).db("a");
    const counts = async (each) => [
      await codeOf(each.command({ count: "numbers" })),
      await codeOf(each.command({ count: "numbers" })),
    ];
    await failing({ times: 1 }, { failCommands: ["count"], errorCode: 2, appName: "chosen" });
    expect([await counts(db), await codeOf(chosen.command({ ping: 1 })), await counts(chosen)]).toEqual([
      [0, 0],
      0,
      [2, 0],
    ]);
    await failing({ skip: 1 }, { failCommands: ["count"], errorCode: 2 });
    expect([await counts(db), await counts(db)]).toEqual([
      [0, 2],
      [2, 2],
    ]);
    await failing("alwaysOn", { failCommands: ["count"], blockConnection: true, blockTimeMS: 60_000 });
    expect(await codeOf(db.command({ count: "numbers", maxTimeMS: 20 }))).toBe(50);
    await failing("off");
    expect(await counts(db)).toEqual([0, 0]);
  });

  test.each([
    [{ closeConnection: true }],
    [{ errorCode: 189, errorLabels: ["RetryableWriteError"] }],
    [{ writeConcernError: { code: 91, errmsg: "shutting down" }, errorLabels: ["RetryableWriteError"] }],
  ])("a driver retries a write after %j, and it is made once", async (data) => {
    // After some of these errors a driver waits for its monitor's next reply.
    const db = (await cluster.connect({ heartbeatFrequencyMS: 50, minHeartbeatFrequencyMS: 10 }, uri)).db("a");
    const { insertedId: _id } = await db.collection("retried").insertOne({ n: 0 });
    const { count } = await failing({ times: 1 }, { failCommands: ["update"], ...data });
    await db.collection("retried").updateOne({ _id }, { $inc: { n: 1 } });
    expect([(await failing("off")).count - count, await db.collection("retried").findOne({ _id })]).toEqual([
      1,
      { _id, n: 1 },
    ]);
  });

  test("a getMore fails with the very code, and its cursor ends", async () => {
    const wire = openWire(uri);
    const getMore = message({ getMore: await openCursor(wire), collection: "numbers" });
    await failing({ times: 1 }, { errorCode: 10107 }, "failGetMoreAfterCursorCheckout");
    expect([(await wire.ask(getMore)).code, (await wire.ask(getMore)).code]).toEqual([10107, 43]);
    expect(await cluster.admin({ getParameter: 1, enableTestCommands: 1 })).toMatchObject({ enableTestCommands: true });
  });
});

test("$collStats counts a collection's commands and scans", async () => {
  const counted = db.collection("counted");
  await counted.insertMany([{ _id: 1 }, { _id: 2 }]);
  for (const filter of [{ _id: 1 }, { a: 1 }, { b: 1 }]) await counted.findOne(filter);
  const [
    {
      latencyStats: { reads, writes },
      queryExecStats,
    },
  ] = await counted.aggregate([{ $collStats: { latencyStats: { histograms: true }, queryExecStats: {} } }]).toArray();
  expect([
    reads.ops,
    reads.histogram.reduce((sum, { count }) => sum + count, 0),
    writes.ops,
    queryExecStats.collectionScans.total,
  ]).toEqual([3, 3, 1, 2]);
});

test("routers restart in turn, and no command of a driver or of sherd/client fails", async () => {
  const nodes = cluster.nodes.filter(({ name }) => name.startsWith("router"));
  const both = await cluster.connect({}, `${uri},${routers[1].slice("mongodb://".length)}`);
  const own = await connect(cluster.routers.map(({ http }) => http));
  await db.collection("counter").insertOne({ _id: 1, n: 0 });
  let [isRunning, calls] = [true, 0];
  // A write of many documents is never sent twice, so only draining can spare it.
  const writers = [both, both, own].map(async (each) => {
    for (; isRunning; calls++)
      await each
        .db("a")
        .collection("counter")
        .updateMany({}, { $inc: { n: 1 } });
  });
  const restarts = async () => {
    for (const node of nodes) {
      const before = calls;
      await eventually(() => calls > before + 20);
      await node.stop();
      await node.start();
    }
  };
  await Promise.all([
    restarts().finally(() => {
      isRunning = false;
    }),
    ...writers,
  ]);
  own.close();
  expect(await both.db("a").collection("counter").findOne()).toEqual({ _id: 1, n: calls });
});
