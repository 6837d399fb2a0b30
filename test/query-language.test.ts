import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";

const cluster = await clusterForFile({ shards: 1 });
const db = cluster.client.db("language");

test("a compound index gives its order until the sorted field too has held an array, also after a restart", async () => {
  const posts = db.collection("posts");
  await posts.createIndex({ tags: 1, day: 1 });
  await posts.insertMany([1, 3, 2].map((day) => ({ _id: day, tags: ["a", "b"], day })));
  const newest = () => posts.find({ tags: "a", day: { $gt: 1, $lt: 4 } }).sort({ day: -1 });
  const ids = () =>
    newest()
      .map(({ _id }) => _id)
      .toArray();
  const sortsInMemory = async () => JSON.stringify(await newest().explain()).includes('"stage":"SORT"');
  expect([await ids(), await sortsInMemory()]).toEqual([[3, 2], false]);

  await posts.insertOne({ _id: 9, tags: "a", day: [0, 9] });
  await cluster.node("shard0000-0").kill();
  await cluster.node("shard0000-0").start();
  await cluster.primary("shard0000");
  expect([await ids(), await sortsInMemory()]).toEqual([[9, 3, 2], true]);
});

test("a unique index with a collation refuses another spelling, and finds by it", async () => {
  const users = db.collection("users");
  const collation = { locale: "en", strength: 1 };
  await users.createIndex({ name: 1 }, { unique: true, collation });
  await users.insertOne({ _id: 1, name: "Zoë" });
  await expect(users.insertOne({ name: "ZOE" })).rejects.toMatchObject({ code: 11000 });
  expect(await users.findOne({ name: "zoe" }, { collation })).toEqual({ _id: 1, name: "Zoë" });
});

test("a driver is told which field broke which rule", async () => {
  const people = await db.createCollection("people", { validator: { age: { $gte: 0 } } });
  const details = { operatorName: "$gte", specifiedAs: { age: { $gte: 0 } }, consideredValue: -1 };
  await expect(people.insertOne({ _id: 1, age: -1 })).rejects.toMatchObject({
    code: 121,
    errInfo: { failingDocumentId: 1, details },
  });
});

test("a catastrophic pattern in a write fails with an error, and the shard goes on", async () => {
  const texts = db.collection("texts");
  await texts.insertOne({ _id: 1, text: `${"a".repeat(8_000_000)}!` });
  const outcome = await texts.updateOne({ text: /(a+)+\1b/i }, { $set: { seen: true } }).catch((error) => error.code);
  // It runs out of either time or steps, depending on the machine.
  expect([96, 51156]).toContain(outcome);
  expect(await texts.countDocuments({ seen: { $exists: false } })).toBe(1);
});
