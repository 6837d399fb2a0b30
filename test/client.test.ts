import { connect, ObjectId, SherdClient, SherdError } from "@sherd/client";
import { expect, onTestFinished, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";

const cluster = await clusterForFile({ topology: { shards: [{}, {}], routers: [{}, {}] } });

async function open(name, urls = cluster.http, options = {}) {
  const client = await connect(urls, options);
  onTestFinished(() => client.close());
  return client.db("app").collection(name);
}

test("documents are stored, found, changed and deleted", async () => {
  const people = await open("people");
  const { insertedId } = await people.insertOne({ name: "Ada", born: new Date(0) });
  expect(insertedId).toBeInstanceOf(ObjectId);
  expect(await people.createIndex({ name: 1 }, { unique: true })).toBe("name_1");
  expect(await people.findOne({ name: "Ada" })).toEqual({ _id: insertedId, name: "Ada", born: new Date(0) });
  expect(await people.updateOne({ _id: 2 }, { $set: { name: "Bo" } }, { upsert: true })).toEqual({
    matchedCount: 0,
    modifiedCount: 0,
    upsertedId: 2,
  });
  expect(await people.updateMany({}, { $set: { age: 1 } })).toMatchObject({ matchedCount: 2, modifiedCount: 2 });
  expect(await people.findOneAndUpdate({ _id: 2 }, { $inc: { age: 1 } }, { new: true })).toMatchObject({ age: 2 });
  const ageWith = (options) =>
    people.findOneAndUpdate({ _id: 2 }, { $inc: { age: 1 } }, { projection: { age: 1 }, ...options });
  expect(await ageWith({ returnDocument: "after" })).toEqual({ _id: 2, age: 3 });
  expect(await ageWith({ returnDocument: "before" })).toEqual({ _id: 2, age: 3 });
  await expect(ageWith({ returnDocument: "later" })).rejects.toMatchObject({ code: 2 });
  await people.replaceOne({ _id: 2 }, { name: "Cy" });
  expect((await people.distinct("name")).sort()).toEqual(["Ada", "Cy"]);
  expect(await people.deleteOne({ _id: undefined })).toEqual({ deletedCount: 0 });
  expect(await people.deleteMany({})).toEqual({ deletedCount: 2 });
  expect(await people.findOne()).toBeNull();
});

test("failures are thrown with their codes", async () => {
  const things = await open("things");
  await things.insertOne({ _id: 1 });
  await expect(things.insertOne({ _id: 1 })).rejects.toMatchObject({ code: 11000, codeName: "DuplicateKey" });
  await expect(things.find({ $nonsense: 1 }).toArray()).rejects.toBeInstanceOf(SherdError);
  await expect(things.updateOne({ _id: 1 }, { a: 1 })).rejects.toThrow("$set");
  await expect(things.insertOne({ text: "x".repeat(20_000_000) })).rejects.toMatchObject({ code: 10334 });
  expect(() => new SherdClient("mongodb://localhost")).toThrow("http://");
  expect(await things.count()).toBe(1);
});

test("insertMany splits what one command cannot hold, and counts across the parts", async () => {
  const large = await open("large");
  const documents = Array.from({ length: 30 }, (_, n) => ({ _id: n === 25 ? 0 : n, text: "x".repeat(1_000_000) }));
  await expect(large.insertMany(documents, { ordered: false })).rejects.toMatchObject({
    code: 11000,
    reply: { n: 29, writeErrors: [{ index: 25 }] },
  });
  expect((await large.find().toArray()).length).toBe(29);
});

test("a cursor gives every batch, and is freed when its loop is left", async () => {
  const numbers = await open("numbers");
  await numbers.insertMany(Array.from({ length: 1000 }, (_, _id) => ({ _id })));
  const seen = [];
  for await (const { _id } of numbers.find({}, { sort: { _id: 1 }, batchSize: 70 })) seen.push(_id);
  expect(seen).toEqual(Array.from({ length: 1000 }, (_, n) => n));
  const openCursors = async () => (await cluster.admin({ serverStatus: 1 })).metrics.cursor.open.total;
  for await (const _ of numbers.aggregate([{ $match: {} }])) {
    expect(await openCursors()).toBe(1);
    break;
  }
  expect(await openCursors()).toBe(0);
});

test("a call ends at its deadline, and says that it may have run", async () => {
  const things = await open("things", cluster.routers[1].http);
  cluster.node("router-1").freeze();
  onTestFinished(() => cluster.node("router-1").thaw());
  await expect(things.insertOne({}, { timeoutMs: 100 })).rejects.toMatchObject({ code: 89, mayHaveRun: true });
});

test("writes happen exactly once while routers die", async () => {
  const counters = await open(
    "counters",
    cluster.routers.map(({ http }) => http),
    { reconnectTimeoutMs: 60_000 },
  );
  await counters.insertOne({ _id: 1, n: 0 });
  let [acknowledged, running] = [0, true];
  const writers = Array.from({ length: 32 }, async () => {
    for (; running; acknowledged++) await counters.updateOne({ _id: 1 }, { $inc: { n: 1 } });
  });
  for (const name of ["router-0", "router-1", "router-0"]) {
    const before = acknowledged;
    await eventually(() => acknowledged > before + 200);
    await cluster.node(name).kill();
    await cluster.node(name).start();
  }
  running = false;
  await Promise.all(writers);
  expect(await counters.findOne({ _id: 1 })).toEqual({ _id: 1, n: acknowledged });
});

test("with no router, a call fails and says that it did not run", async () => {
  const things = await open("things", cluster.routers[1].http, { reconnectTimeoutMs: 100 });
  await cluster.node("router-1").kill();
  await expect(connect(cluster.routers[1].http)).rejects.toMatchObject({ code: 6 });
  await expect(things.insertOne({})).rejects.toMatchObject({ code: 6, mayHaveRun: false });
  await cluster.node("router-1").start();
  expect(await things.findOne({ _id: 1 })).toEqual({ _id: 1 });
});
