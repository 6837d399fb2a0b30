import { BSON, Long, MaxKey, Timestamp, UUID } from "mongodb";
import { describe, expect, test } from "vitest";
import { ABORTED, bankForFile, CONFLICT, FAR, failure, HERE, NEAR } from "./testing/bank.ts";
import { WireClient } from "./testing/wire-client.ts";

const { client, first, second, accounts, place, begin, add, balances } = await bankForFile();

describe.each([
  ["one shard", NEAR, [7, 13, 10]],
  ["two shards", FAR, [7, 10, 13]],
])("a transfer on %s", (_, target, moved) => {
  test("is seen by itself at once, and by others only once it commits", async () => {
    const mine = begin();
    await add(HERE, -3, mine);
    await add(target, 3, mine);
    expect([await balances(mine), await balances()]).toEqual([moved, [10, 10, 10]]);
    expect(await accounts.distinct("number", { balance: { $gt: 10 } }, mine)).toEqual([target]);
    await mine.session.commitTransaction();
    await mine.session.commitTransaction();
    expect(await balances()).toEqual(moved);
    expect((await client.db("bank").command({ validate: "accounts" })).valid).toBe(true);
  });

  test("leaves nothing when it is aborted, and frees the writers that wait for it", async () => {
    const mine = begin();
    await add(HERE, -3, mine);
    await add(target, 3, mine);
    const waiting = add(HERE, 1);
    await expect(
      accounts.updateOne({ number: target }, { $inc: { balance: 1 } }, { maxTimeMS: 30 }),
    ).rejects.toMatchObject({ code: 50 });
    await mine.session.abortTransaction();
    await waiting;
    expect(await balances()).toEqual([11, 10, 10]);
  });

  test("is not seen by a transaction that began before it, whichever shard that reached first", async () => {
    const reader = begin();
    expect(await balances(reader, { number: HERE })).toEqual([10]);
    await add(HERE, -3);
    await add(target, 3);
    expect(await balances(reader)).toEqual([10, 10, 10]);
    expect(await balances(reader, { balance: 10 })).toEqual([10, 10, 10]);
    expect(await failure(add(target, 1, reader))).toEqual(CONFLICT);
    expect(await failure(reader.session.commitTransaction())).toEqual(ABORTED);
  });

  test("allows write skew under snapshot isolation, and not under serializable", async () => {
    for (const [level, committed] of [
      ["snapshot", 2],
      ["serializable", 1],
    ]) {
      const both = [begin(level), begin(level)];
      for (const each of both) await balances(each, { number: { $in: [HERE, target] } });
      await add(HERE, -15, both[0]);
      await add(target, -15, both[1]);
      await both[0].session.commitTransaction();
      const last = both[1].session.commitTransaction();
      if (committed === 2) await last;
      else expect(await failure(last)).toEqual(CONFLICT);
    }
  });

  test("can be asked about through another router, which aborts it unless it has committed", async () => {
    for (const commits of [true, false]) {
      const session = first.startSession();
      const common = { txnNumber: Long.ONE, autocommit: false };
      const send = (router, db, command) => sendRaw(router, db, { ...command, ...common, lsid: session.id });
      const update = (number) => ({ update: "accounts", updates: [{ q: { number }, u: { $inc: { balance: 1 } } }] });
      await send(first, "bank", { ...update(HERE), startTransaction: true });
      const { recoveryToken } = await send(first, "bank", update(target));
      const commit = (router) => send(router, "admin", { commitTransaction: 1, recoveryToken });
      if (commits) await commit(first);
      for (const router of [second, first]) expect(await commit(router)).toMatchObject(commits ? { ok: 1 } : ABORTED);
      expect(await balances({}, { number: { $in: [HERE, target] } })).toEqual([11, 11]);
    }
  });
});

async function sendRaw(router, db, command) {
  const wire = await WireClient.connect(`mongodb://${router.options.hosts[0]}`);
  try {
    return BSON.deserialize(await wire.send({ ...command, $db: db }));
  } finally {
    wire.close();
  }
}

test("the first writer of a document or a unique key wins", async () => {
  const writes = [
    (options) => add(HERE, 1, options),
    (options) => accounts.insertOne({ number: 5, owner: "ann" }, options),
  ];
  for (const write of writes) {
    const [winner, loser] = [begin(), begin()];
    await write(winner);
    expect(await failure(write(loser))).toEqual(CONFLICT);
    await winner.session.commitTransaction();
  }
  const late = begin();
  expect(await failure(writes[1](late))).toEqual({ code: 11000, errorLabels: [] });
  expect(await failure(balances(late))).toEqual(ABORTED);
});

test("a change that was undone again still conflicts", async () => {
  const mine = begin();
  await balances(mine);
  await add(HERE, 1);
  await add(HERE, -1);
  expect(await failure(add(HERE, 1, mine))).toEqual(CONFLICT);
});

test("after thousands of other changes, a transaction conflicts with the oldest of them, and with none that it leaves alone", async () => {
  const [crowd, early, untouched] = [client.db("bank").collection("crowd"), begin(), begin()];
  await crowd.insertMany(Array.from({ length: 6000 }, (_, _id) => ({ _id })));
  for (const options of [early, untouched]) await crowd.findOne({ _id: 0 }, options);
  for (let _id = 1; _id < 6000; _id += 500)
    await crowd.updateMany({ _id: { $gte: _id, $lt: _id + 500 } }, { $set: { a: 1 } });
  expect(await failure(crowd.updateOne({ _id: 1 }, { $set: { a: 2 } }, early))).toEqual(CONFLICT);
  await crowd.updateOne({ _id: 0 }, { $set: { a: 2 } }, untouched);
  await untouched.session.commitTransaction();
  expect(await crowd.findOne({ _id: 0 })).toEqual({ _id: 0, a: 2 });
});

test("a snapshot holds what another router acknowledged before it, on a shard that it reaches later", async () => {
  const via = (router) => router.db("bank").collection("accounts");
  await via(second).updateOne({ number: FAR }, { $set: { balance: 99 } });
  const mine = begin(undefined, first);
  await via(first).findOne({ number: HERE }, mine);
  expect((await via(first).findOne({ number: FAR }, mine)).balance).toBe(99);
  await mine.session.commitTransaction();
});

test("under serializable a phantom aborts, also in a collection that did not exist, and a setting makes it the default", async () => {
  const settings = client.db("config").collection("settings");
  await settings.insertOne({ _id: "transactions", isolation: "serializable" });
  for (const router of [first, second]) await router.db("config").collection("settings").findOne();
  try {
    for (const watched of [accounts, client.db("bank").collection("new")]) {
      const mine = begin();
      expect(await watched.countDocuments({ owner: "bob" }, mine)).toBe(0);
      await add(HERE, 1, mine);
      await watched.insertOne({ number: 200, owner: "bob" });
      expect(await failure(mine.session.commitTransaction())).toEqual(CONFLICT);
    }
  } finally {
    await settings.deleteOne({ _id: "transactions" });
    for (const router of [first, second]) await router.db("config").collection("settings").findOne();
  }
});

test("cursors, pipelines and writes of many see the transaction's writes, in new collections too", async () => {
  const notes = client.db("bank").collection("notes");
  const mine = begin();
  expect(await notes.findOne({}, mine)).toBeNull();
  await notes.insertMany(
    [HERE, FAR].map((number) => ({ number, tags: ["a", "b"] })),
    mine,
  );
  await accounts.insertMany(
    Array.from({ length: 300 }, (_, i) => ({ number: 3 + ((i * 37) % 400), balance: 1, owner: i })),
    mine,
  );
  expect((await accounts.updateMany({ balance: { $lt: 5 } }, { $inc: { balance: 1 } }, mine)).modifiedCount).toBe(300);
  expect((await accounts.findOneAndDelete({ balance: 2 }, { ...mine, sort: { owner: -1 } })).owner).toBe(299);
  expect(await balances({ ...mine, batchSize: 50 }, { balance: 2 })).toHaveLength(299);
  const join = { from: "notes", localField: "number", foreignField: "number", as: "notes" };
  expect(
    await accounts.aggregate([{ $match: { balance: 10 } }, { $lookup: join }, { $unwind: "$notes" }], mine).toArray(),
  ).toHaveLength(2);
  await mine.session.commitTransaction();
  expect([
    await accounts.countDocuments(),
    await accounts.estimatedDocumentCount(),
    await notes.countDocuments(),
  ]).toEqual([302, 302, 2]);
});

test("a snapshot session reads one instant, and atClusterTime any instant of the history", async () => {
  const session = client.startSession({ snapshot: true });
  expect(await balances({ session })).toEqual([10, 10, 10]);
  await add(HERE, 5);
  await accounts.deleteOne({ number: FAR });
  await accounts.insertOne({ number: 7, balance: 10 });
  expect([await balances({ session }), await balances({ session }, { balance: 10 })]).toEqual([
    [10, 10, 10],
    [10, 10, 10],
  ]);
  expect(await accounts.distinct("number", {}, { session })).toEqual([HERE, NEAR, FAR]);
  const early = { find: "accounts", readConcern: { level: "snapshot", atClusterTime: new Timestamp({ t: 1, i: 1 }) } };
  await expect(client.db("bank").command(early)).rejects.toMatchObject({
    codeName: expect.stringMatching(/^Snapshot/),
  });
});

test("a transaction whose documents move to another shard is aborted, and its retry succeeds", async () => {
  const mine = begin();
  await add(FAR, 1, mine);
  await place(100, new MaxKey(), "shard0000");
  expect(await failure(mine.session.commitTransaction())).toEqual(CONFLICT);
  await mine.session.withTransaction(() => add(FAR, 1, mine));
  await place(100, new MaxKey(), "shard0001");
  expect(await balances()).toEqual([10, 10, 11]);
});

test("an update moves a document to its new shard key, once, as a retryable write or in a transaction", async () => {
  const numbers = async () => (await accounts.find().sort({ _id: 1 }).toArray()).map(({ number }) => number);
  const command = {
    update: "accounts",
    updates: [{ q: { balance: 10 }, u: { $inc: { number: 500 } }, sort: { _id: 1 } }],
  };
  const retryable = { ...command, lsid: { id: new UUID() }, txnNumber: Long.ONE };
  for (const router of [first, second])
    expect(await sendRaw(router, "bank", retryable)).toMatchObject({ n: 1, nModified: 1 });
  expect(await numbers()).toEqual([501, NEAR, FAR]);
  expect((await sendRaw(first, "bank", command)).writeErrors).toMatchObject([{ code: 20 }]);
  await expect(accounts.updateMany({}, { $set: { number: 3 } })).rejects.toMatchObject({ code: 72 });

  const mine = begin();
  const moved = await accounts.findOneAndUpdate(
    { number: FAR },
    { $set: { number: 9 } },
    { ...mine, returnDocument: "after" },
  );
  expect([moved.number, await numbers()]).toEqual([9, [501, NEAR, FAR]]);
  await mine.session.commitTransaction();
  await expect(accounts.updateOne({ number: 9 }, { $set: { number: NEAR } })).rejects.toMatchObject({ code: 11000 });
  expect(await numbers()).toEqual([501, NEAR, 9]);
});
