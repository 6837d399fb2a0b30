import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";

const members = [{}, { priority: 0 }];
const cluster = await clusterForFile({
  topology: {
    shards: [
      { name: "east", members },
      { name: "west", members },
    ],
    config: { members: [{}] },
    routers: [{}, {}],
  },
});
const { admin } = cluster;
const COUNT = 900;
const ALL_IDS = Array.from({ length: COUNT }, (_, at) => at);
const namespace = "members.items";
const move = (_id, to) => admin({ moveChunk: namespace, find: { _id }, to, _waitForDelete: true });

await admin({ balancerStop: 1 });
await admin({ shardCollection: namespace, key: { _id: 1 } });
for (const _id of [300, 600]) await admin({ split: namespace, middle: { _id } });
await move(0, "east");
await move(600, "west");
const written = cluster.client.db("members").collection("items", { writeConcern: { w: 2 } });
await written.createIndex({ group: 1 });
await written.insertMany(ALL_IDS.map((_id) => ({ _id, group: _id % 7 })));
/** Through the router that does not order the moves, and so learns of them late. */
const other = await cluster.connect({}, cluster.routers[1].uri);
const items = other.db("members").collection("items");

test("reads on primaries and secondaries give each document once while a range moves back and forth", async () => {
  let isMoving = true;
  const moving = (async () => {
    for (let turn = 0; turn < 8; turn++) await move(300, turn % 2 === 0 ? "west" : "east");
  })().finally(() => {
    isMoving = false;
  });
  const reading = ["primary", "secondary"].map(async (readPreference) => {
    while (isMoving) {
      for (const options of [{ sort: { _id: 1 } }, { hint: { group: 1 } }]) {
        const found = await items.find({}, { ...options, readPreference, batchSize: 100 }).toArray();
        expect(found.map(({ _id }) => _id).sort((a, b) => a - b)).toEqual(ALL_IDS);
      }
      expect(await items.count({}, { readPreference })).toBe(COUNT);
      expect(await items.countDocuments({ group: { $gte: 0 } }, { readPreference })).toBe(COUNT);
      expect(await items.findOne({ _id: 450 }, { readPreference })).toEqual({ _id: 450, group: 2 });
    }
  });
  await Promise.all([moving, ...reading]);
});

test("a linearizable read is taken only from the primary", async () => {
  const linearizable = { readConcern: { level: "linearizable" } };
  expect(await items.count({ group: 0 }, linearizable)).toBe(129);
  await expect(items.findOne({ _id: 1 }, { ...linearizable, readPreference: "nearest" })).rejects.toMatchObject({
    code: 72,
  });
});

test("without a shard, a cursor fails loudly and a find is partial only if it may be", async () => {
  const cursor = items.find({ _id: { $gte: 600 } }).batchSize(10);
  await cursor.next();
  await Promise.all(["west-0", "west-1"].map((name) => cluster.node(name).kill()));
  await expect(cursor.toArray()).rejects.toHaveProperty("code");
  const find = { find: "items", filter: { _id: { $in: [0, 899] } }, projection: { _id: 1 } };
  await expect(other.db("members").command({ ...find, maxTimeMS: 200 })).rejects.toMatchObject({ code: 50 });
  const partial = await other.db("members").command({ ...find, allowPartialResults: true });
  expect(partial.cursor).toMatchObject({ firstBatch: [{ _id: 0 }], partialResultsReturned: true });
});
