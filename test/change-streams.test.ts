// Change streams through the official driver, on two shards and two routers. Keys below 100 are on one shard.
import { MaxKey, MinKey, Timestamp } from "mongodb";
import { describe, expect, test } from "vitest";
import { applyDescription } from "./histories/watcher.ts";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { scratchFolder, startSherd } from "./testing/program.ts";

const cluster = await clusterForFile({ topology: { shards: [{}, {}], routers: [{}, {}] }, enableTestCommands: true });
const { client, admin } = cluster;
const other = await cluster.connect({}, cluster.routers[1].uri);
await admin({ balancerStop: 1 });

async function halves(name, options) {
  const collection = await client.db("app").createCollection(name, options);
  const moveRange = collection.namespace;
  await admin({ shardCollection: moveRange, key: { k: 1 } });
  await admin({ moveRange, min: { k: new MinKey() }, max: { k: 100 }, toShard: "shard0000" });
  await admin({ moveRange, min: { k: 100 }, max: { k: new MaxKey() }, toShard: "shard0001" });
  return collection;
}

/** A stream that is known to have started. */
async function watch(target, pipeline = [], options = {}) {
  const stream = target.watch(pipeline, { maxAwaitTimeMS: 20, ...options });
  expect(await stream.tryNext()).toBe(null);
  return stream;
}

async function take(stream, count) {
  const events = [];
  while (events.length < count) events.push(await stream.next());
  await stream.close();
  return events;
}
const typesOf = (events) => events.map(({ operationType }) => operationType);

test("writes on both shards come in their order, with MongoDB's fields, and resume on another router", async () => {
  const rows = await halves("rows");
  const stream = await watch(rows);
  for (let i = 0; i < 20; i++) await rows.insertOne({ _id: i, k: i % 2 ? i : 100 + i });
  await rows.updateOne({ _id: 1 }, { $set: { a: 1 } });
  await rows.replaceOne({ k: 1 }, { k: 1, b: 2 });
  await rows.deleteOne({ _id: 0 });
  const events = await take(stream, 23);
  expect(events.map(({ documentKey }) => documentKey._id)).toEqual([...Array(20).keys(), 1, 1, 0]);
  const shared = {
    _id: { _data: expect.any(String) },
    clusterTime: expect.any(Timestamp),
    wallTime: expect.any(Date),
    ns: { db: "app", coll: "rows" },
    documentKey: { k: 1, _id: 1 },
  };
  const updateDescription = { updatedFields: { a: 1 }, removedFields: [], truncatedArrays: [] };
  expect(events.slice(20)).toEqual([
    { ...shared, operationType: "update", updateDescription },
    { ...shared, operationType: "replace", fullDocument: { _id: 1, k: 1, b: 2 } },
    { ...shared, operationType: "delete", documentKey: { k: 100, _id: 0 } },
  ]);
  const elsewhere = other.db("app").collection("rows");
  expect(await take(elsewhere.watch([], { resumeAfter: events[6]._id, batchSize: 3 }), 16)).toEqual(events.slice(7));
  expect(await take(elsewhere.watch([], { startAtOperationTime: events[9].clusterTime }), 14)).toEqual(events.slice(9));
});

test("an update is described as MongoDB describes it", async () => {
  const shapes = client.db("app").collection("shapes");
  const start = { _id: 1, a: { b: 1, c: [1, 2, 3] }, list: [{ q: 1 }, { q: 2 }, 3], pad: "x".repeat(600) };
  await shapes.insertOne(start);
  const cases = [
    [{ $set: { "a.b": 2, n: { m: 1 } } }, { "a.b": 2, n: { m: 1 } }],
    [{ $push: { "a.c": 4 } }, { "a.c.3": 4 }],
    [{ $pull: { "a.c": 2 } }, { "a.c": [1, 3, 4] }],
    [{ $set: { a: { b: 3, c: [1, 3, 4] } } }, { a: { b: 3, c: [1, 3, 4] } }],
    [{ $inc: { "list.1.q": 3 } }, { "list.1.q": 5 }],
    [{ $rename: { n: "o" } }, { o: { m: 1 } }, ["n"]],
    [[{ $set: { list: { $slice: ["$list", 1] }, "a.d": 1 } }], { "a.d": 1 }, [], [{ field: "list", newSize: 1 }]],
    [{ $push: { list: { $each: [0], $position: 0 } } }, { list: [0, { q: 1 }] }],
  ];
  const stream = await watch(shapes);
  for (const [update] of cases) await shapes.updateOne({ _id: 1 }, update);
  const descriptions = (await take(stream, cases.length)).map(({ updateDescription }) => updateDescription);
  expect(descriptions).toEqual(
    cases.map(([, updatedFields, removedFields = [], truncatedArrays = []]) => ({
      updatedFields,
      removedFields,
      truncatedArrays,
    })),
  );
  for (const description of descriptions) applyDescription(start, description);
  expect(start).toEqual(await shapes.findOne());
});

test("a transaction's events stand together in its order, a moved document is one update, and a migration is none", async () => {
  const moves = await halves("moves");
  const stream = await watch(moves, [], { fullDocument: "updateLookup" });
  await client.withSession((session) =>
    session.withTransaction(async () => {
      await moves.insertOne({ _id: 1, k: 101 }, { session });
      await moves.insertOne({ _id: 2, k: 2 }, { session });
      await moves.updateOne({ k: 101 }, { $set: { a: 1 } }, { session });
    }),
  );
  await moves.updateOne({ k: 2 }, { $set: { k: 102 } });
  await admin({ moveChunk: "app.moves", find: { k: 101 }, to: "shard0000" });
  await moves.deleteOne({ _id: 1 });
  const events = await take(stream, 5);
  expect(typesOf(events)).toEqual(["insert", "insert", "update", "update", "delete"]);
  expect(new Set(events.slice(0, 3).map((each) => `${each.clusterTime} ${each.txnNumber} ${each.lsid.id}`)).size).toBe(
    1,
  );
  expect(events[3]).toMatchObject({ documentKey: { k: 2, _id: 2 }, fullDocument: { _id: 2, k: 102 } });
  const late = await take(moves.watch([], { resumeAfter: events[1]._id, fullDocument: "updateLookup" }), 1);
  expect(late[0].fullDocument).toBe(null);
});

test("stages filter and shape the events, and must keep the token", async () => {
  const filtered = await halves("filtered");
  const stream = await watch(filtered, [
    { $match: { "fullDocument.tags": "b" } },
    { $project: { k: "$documentKey.k" } },
  ]);
  const spoiled = await watch(filtered, [{ $unset: "_id" }]);
  await filtered.insertMany([1, 101, 2, 102].map((k) => ({ k, tags: k % 2 ? ["a"] : ["a", "b"] })));
  expect((await take(stream, 2)).map(({ k }) => k).sort()).toEqual([102, 2]);
  await expect(spoiled.next()).rejects.toMatchObject({ code: 280, errorLabels: ["NonResumableChangeStreamError"] });
});

test("streams that each filter one value get just their events, however long they have slept, and all end at a drop", async () => {
  const chat = await halves("chat");
  const rooms = [...Array(30).keys()];
  const ofRoom = (room) => [{ $match: { "fullDocument.room": room % 20 } }];
  const streams = await Promise.all(rooms.map((room) => watch(chat, ofRoom(room), { maxAwaitTimeMS: 200 })));
  const reading = streams.map(async (stream) => {
    const ids = [];
    const readAll = async () => {
      for await (const { documentKey } of stream) ids.push(documentKey._id);
    };
    // The filter hides the invalidate event, so the driver only sees the cursor end.
    await expect(readAll()).rejects.toThrow(/closed/);
    return ids;
  });
  const messages = Array.from({ length: 300 }, (_, _id) => ({ _id, k: _id % 3 ? 1 : 100, room: (_id * _id) % 41 }));
  for (const message of messages) await chat.insertOne(message);
  await chat.drop();
  expect(await Promise.all(reading)).toEqual(
    rooms.map((room) => messages.filter((each) => each.room === room % 20).map(({ _id }) => _id)),
  );
});

test("images are shown for a collection that keeps them", async () => {
  const images = await client.db("app").createCollection("images", { changeStreamPreAndPostImages: { enabled: true } });
  await images.insertOne({ _id: 1, n: 0 });
  const stream = await watch(images, [], { fullDocument: "whenAvailable", fullDocumentBeforeChange: "whenAvailable" });
  const strict = await watch(images, [], { fullDocumentBeforeChange: "required" });
  await images.updateOne({ _id: 1 }, { $inc: { n: 1 } });
  await client.db("app").command({ collMod: "images", changeStreamPreAndPostImages: { enabled: false } });
  await images.updateOne({ _id: 1 }, { $inc: { n: 1 } });
  expect(await take(stream, 2)).toMatchObject([
    { fullDocumentBeforeChange: { n: 0 }, fullDocument: { n: 1 } },
    { fullDocumentBeforeChange: null, fullDocument: null },
  ]);
  await strict.next();
  await expect(strict.next()).rejects.toMatchObject({ code: 47 });
});

test("an event over 16 MiB is split, and a stream resumes between its fragments", async () => {
  const large = await client.db("app").createCollection("large", { changeStreamPreAndPostImages: { enabled: true } });
  await large.insertOne({ _id: 1, text: "a".repeat(9_000_000) });
  const [pipeline, options] = [[{ $changeStreamSplitLargeEvent: {} }], { fullDocumentBeforeChange: "required" }];
  const stream = await watch(large, pipeline, options);
  await large.replaceOne({ _id: 1 }, { text: "b".repeat(9_000_000) });
  const fragments = await take(stream, 2);
  expect(fragments.map(({ splitEvent }) => splitEvent)).toEqual([1, 2].map((fragment) => ({ fragment, of: 2 })));
  const [second] = await take(large.watch(pipeline, { ...options, resumeAfter: fragments[0]._id }), 1);
  expect(second._id).toEqual(fragments[1]._id);
  await large.drop();
});

describe("changes to definitions", () => {
  test("come once each, and end the streams on what is gone", async () => {
    const db = client.db("ddl");
    const whole = await watch(client, [{ $match: { "ns.db": "ddl" } }]);
    const expanded = await watch(db, [], { showExpandedEvents: true });
    const single = await watch(db.collection("a"));
    await db.collection("a").createIndex({ x: 1 });
    await admin({ shardCollection: "ddl.a", key: { k: "hashed" } });
    await db.collection("a").insertOne({ k: 1 });
    await db.command({ collMod: "a", index: { name: "x_1", hidden: true } });
    await db.collection("a").dropIndex("x_1");
    await db.collection("a").rename("b");
    await db.collection("b").insertOne({ k: 2 });
    await db.dropDatabase();
    expect(typesOf(await take(expanded, 11)).join(" ")).toBe(
      "create createIndexes shardCollection insert modify dropIndexes rename insert drop dropDatabase invalidate",
    );
    const basic = await take(whole, 5);
    expect(basic.map(({ operationType, ns }) => `${operationType} ${ns.coll}`)).toEqual([
      "insert a",
      "rename a",
      "insert b",
      "drop b",
      "dropDatabase undefined",
    ]);
    const ending = await take(single, 3);
    expect(typesOf(ending)).toEqual(["insert", "rename", "invalidate"]);

    const again = (options) => db.collection("a").watch([], options);
    expect(typesOf(await take(again({ resumeAfter: ending[1]._id }), 1))).toEqual(["invalidate"]);
    await expect(again({ resumeAfter: ending[2]._id }).next()).rejects.toMatchObject({ code: 260 });
    expect(typesOf(await take(again({ startAfter: ending[2]._id }), 1))).toEqual(["invalidate"]);
  });
});

test("a driver resumes after an error that carries the label", async () => {
  const faulty = await client.db("app").createCollection("faulty");
  const stream = await watch(faulty);
  await admin({ configureFailPoint: "failGetMoreAfterCursorCheckout", mode: { times: 1 }, data: { errorCode: 189 } });
  await faulty.insertOne({ _id: 1 });
  expect(typesOf(await take(stream, 1))).toEqual(["insert"]);
});

test.each([
  [40415, [{ $changeStream: { x: 1 } }]],
  [40647, [{ $changeStream: { resumeAfter: {} } }]],
  [280, [{ $changeStream: { resumeAfter: { _data: "82" } } }]],
  [72, [{ $changeStream: { allChangesForCluster: true } }]],
  [20, [{ $changeStream: {} }, { $limit: 1 }]],
  [40324, [{ $changeStream: {} }, { $nothing: 1 }]],
  [40602, [{ $match: {} }, { $changeStream: {} }]],
  [20, [{ $changeStreamSplitLargeEvent: {} }]],
])("code %i refuses %j", async (code, pipeline) => {
  await expect(client.db("app").command({ aggregate: "rows", pipeline, cursor: {} })).rejects.toMatchObject({ code });
});

test("a stream follows a shard that comes and goes, and says so if that shard's history is lost", async () => {
  const roaming = await client.db("app").createCollection("roaming");
  const stream = await watch(roaming);
  await roaming.insertOne({ _id: 1 });
  const added = await startSherd(["shard", "--name", "added", "--dir", scratchFolder(), "--port", "0"]);
  await admin({ addShard: added.address });
  await admin({ moveCollection: "app.roaming", toShard: "added" });
  await roaming.insertOne({ _id: 2 });
  await admin({ moveCollection: "app.roaming", toShard: "shard0000" });
  await eventually(async () => (await admin({ removeShard: "added" })).state === "completed");
  await roaming.insertOne({ _id: 3 });
  const events = await take(stream, 3);
  expect(events.map(({ documentKey }) => documentKey._id)).toEqual([1, 2, 3]);

  added.child.kill();
  await added.ended;
  await expect(roaming.watch([], { resumeAfter: events[0]._id }).next()).rejects.toMatchObject({ code: 286 });
  const later = roaming.watch([], { resumeAfter: events[2]._id });
  await roaming.insertOne({ _id: 4 });
  expect((await take(later, 1))[0].documentKey).toEqual({ _id: 4 });
});
