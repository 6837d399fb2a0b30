import { Long, UUID } from "mongodb";
import { describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { keepDoing, SHARDS, shardedCollection } from "./testing/sharding.ts";

const cluster = await clusterForFile({ shards: 2 });
await cluster.admin({ balancerStop: 1 });
const db = cluster.client.db("spread");
const range = (count) => Array.from({ length: count }, (_, i) => i);
const all = (collection) => collection.find().sort({ _id: 1 }).toArray();
const ids = async (collection) => (await all(collection)).map(({ _id }) => _id);
const moveUpperHalf = (name, to) => cluster.admin({ moveChunk: `spread.${name}`, find: { k: 0 }, to });

/** Negative values of `k` lie on the first shard, and the others on the second. */
async function halves(name, documents = []) {
  const collection = await shardedCollection(cluster, `spread.${name}`, { k: 1 });
  await cluster.admin({ split: `spread.${name}`, middle: { k: 0 } });
  await moveUpperHalf(name, SHARDS[1]);
  if (documents.length > 0) await collection.insertMany(documents, { ordered: false });
  return collection;
}

/** Gives a function that sends the command, always as the same retryable write. */
function retryable(command) {
  const session = cluster.client.startSession();
  session.serverSession.id = { id: new UUID() };
  return () => db.command({ ...command, txnNumber: Long.ONE }, { session });
}

test("an ordered batch writes nothing after its first error on any shard, and an unordered one all the rest", async () => {
  const documents = [1, -2, 3, -2, 5, [6], -7].map((k, i) => ({ _id: k === -2 ? 1 : i, k }));
  const ordered = await halves("ordered");
  const failure = await ordered.insertMany(documents).catch((error) => error);
  expect([failure.writeErrors.map(({ index }) => index), await ids(ordered)]).toEqual([[3], [0, 1, 2]]);
  const { n, writeErrors } = await db.command({ insert: "ordered", documents: documents.slice(3), ordered: false });
  expect([n, writeErrors.map(({ code }) => code), await ids(ordered)]).toEqual([2, [11000, 61], [0, 1, 2, 4, 6]]);
});

test("a write of one document without the shard key touches one, the first in its order", async () => {
  const single = await halves(
    "single",
    range(20).map((_id) => ({ _id, k: _id % 2 ? 1 : -1, rank: _id })),
  );
  expect(await single.updateOne({ rank: { $gte: 0 } }, { $set: { seen: true } })).toMatchObject({ modifiedCount: 1 });
  expect(await single.countDocuments({ seen: true })).toBe(1);
  const takeHighest = () => single.findOneAndDelete({}, { sort: { rank: -1 } });
  expect([(await takeHighest()).rank, (await takeHighest()).rank]).toEqual([19, 18]);
  const deletions = await Promise.all(range(25).map(() => single.deleteOne({ rank: { $lt: 15 } })));
  expect(deletions.filter(({ deletedCount }) => deletedCount === 1)).toHaveLength(15);
  expect(await ids(single)).toEqual([15, 16, 17]);
});

test("an upsert goes where its document belongs, once", async () => {
  const upserts = await halves("upserts");
  const upsert = (_id, k) => upserts.updateOne({ _id }, { $setOnInsert: { k }, $inc: { n: 1 } }, { upsert: true });
  await Promise.all(range(20).map((i) => (i % 2 ? upsert(1, 5) : upsert(2, -5))));
  await upserts.updateOne({ _id: 3 }, { $set: { n: 0 } }, { upsert: true });
  expect(
    await upserts
      .find({ k: { $in: [5, -5, null] } })
      .sort({ _id: 1 })
      .toArray(),
  ).toEqual([
    { _id: 1, k: 5, n: 10 },
    { _id: 2, k: -5, n: 10 },
    { _id: 3, n: 0 },
  ]);
  await expect(upserts.updateMany({ n: 7 }, { $set: { a: 1 } }, { upsert: true })).rejects.toMatchObject({ code: 61 });
});

test("the shard key cannot be an array or change in many documents, and _id is unique on each shard", async () => {
  const keyed = await halves("keyed", [{ _id: 1, k: 1 }]);
  await expect(keyed.updateMany({ _id: 1 }, { $set: { k: 2 } })).rejects.toMatchObject({ code: 72 });
  await expect(keyed.updateMany({}, { $set: { k: [1] } })).rejects.toMatchObject({ code: 54 });
  await expect(keyed.insertOne({ _id: 1, k: 2 })).rejects.toMatchObject({ code: 11000 });
  await keyed.insertOne({ _id: 1, k: -1 });
  expect(await keyed.replaceOne({ k: 1 }, { k: 1, a: 1 })).toMatchObject({ modifiedCount: 1 });
});

describe("a write that is sent again", () => {
  test("has no second effect after its range has moved", async () => {
    const moved = await halves("moved", [{ _id: 1, k: 1, n: 0 }]);
    const sends = [
      retryable({ findAndModify: "moved", query: { k: 1 }, update: { $inc: { n: 1 } }, new: true }),
      retryable({
        insert: "moved",
        documents: [
          { _id: 2, k: -2 },
          { _id: 3, k: 3 },
        ],
        ordered: false,
      }),
    ];
    const sendAll = async () => (await Promise.all(sends.map((send) => send()))).map(({ value, n }) => value?.n ?? n);
    expect(await sendAll()).toEqual([1, 2]);
    await moveUpperHalf("moved", SHARDS[0]);
    expect(await sendAll()).toEqual([1, 2]);
    expect((await moved.findOne({ k: 1 })).n).toBe(1);
  });

  test("does not go on to a match on another shard", async () => {
    const other = await halves("other", [
      { _id: 1, k: 1 },
      { _id: 2, k: -1 },
    ]);
    const send = retryable({ delete: "other", deletes: [{ q: {}, limit: 1 }] });
    expect([...(await Promise.all([send(), send()])), await send()].map(({ n }) => n)).toEqual([1, 1, 1]);
    expect(await other.countDocuments()).toBe(1);
  });

  test("does not match what it went on to insert into a new collection", async () => {
    const updates = [
      { q: { _id: 1 }, u: { $inc: { n: 1 } } },
      { q: { _id: 1 }, u: { $set: { a: 1 } }, upsert: true },
    ];
    const send = retryable({ update: "fresh", updates });
    await send();
    await send();
    expect(await all(db.collection("fresh"))).toEqual([{ _id: 1, a: 1 }]);
  });

  test("cannot be one of many documents", async () => {
    await expect(retryable({ delete: "other", deletes: [{ q: {}, limit: 0 }] })()).rejects.toMatchObject({ code: 72 });
  });
});

test("while a range moves back and forth, every kind of write counts once", async () => {
  const busy = await halves(
    "busy",
    range(200).map((_id) => ({ _id, k: _id - 100, many: 0, one: 0 })),
  );
  const counts = { many: 0, one: 0, inserted: 0 };
  const updateOne = async (filter) => {
    expect((await busy.updateOne(filter, { $inc: { one: 1 } })).modifiedCount).toBe(1);
    counts.one++;
  };
  const load = keepDoing(
    async () => {
      expect((await busy.updateMany({ _id: { $type: "int" } }, { $inc: { many: 1 } })).modifiedCount).toBe(200);
      counts.many++;
    },
    (round) => updateOne({ k: (round % 200) - 100, _id: round % 200 }),
    (round) => updateOne({ _id: 199 - (round % 200) }),
    async () => {
      counts.inserted += (await busy.insertMany([{ k: 5 }, { k: -5 }, { k: 6 }])).insertedCount;
    },
  );
  for (const round of range(6)) await moveUpperHalf("busy", SHARDS[round % 2]);
  await load.stop();
  const documents = await busy.find({ _id: { $type: "int" } }).toArray();
  expect(new Set(documents.map(({ many }) => many))).toEqual(new Set([counts.many]));
  expect(documents.reduce((sum, { one }) => sum + one, 0)).toBe(counts.one);
  expect(await busy.estimatedDocumentCount()).toBe(200 + counts.inserted);
});

test("with a shard dark, writes for it end within their limits and say whether they may have landed", async () => {
  const dark = await halves("dark");
  const node = cluster.node(`${SHARDS[1]}-0`);
  const insert = (documents, more) => db.command({ insert: "dark", documents, ordered: false, ...more });
  const writeConcern = { w: "majority", wtimeout: 200 };
  node.freeze();
  await expect(insert([{ _id: 1, k: 1 }], { writeConcern })).rejects.toMatchObject({
    code: 64,
    errInfo: { mayHaveLanded: true },
  });
  await node.kill();
  await eventually(
    async () => (await insert([{ k: 1 }], { writeConcern })).writeErrors[0].errInfo.mayHaveLanded === false,
  );
  expect((await insert([{ k: 1 }], { maxTimeMS: 200 })).writeErrors).toMatchObject([
    { code: 50, errInfo: { mayHaveLanded: false } },
  ]);
  expect(await insert([{ k: 1 }, { _id: 2, k: -1 }], { writeConcern: { wtimeout: 2000 } })).toMatchObject({
    n: 1,
    writeErrors: [{ index: 0, code: 133 }],
  });
  await node.start();
  expect(await eventually(() => ids(dark))).toEqual([2]);
});
