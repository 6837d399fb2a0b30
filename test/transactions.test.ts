// Transactions through the official driver, on two shards and two routers. Accounts below 100 are on one shard.

import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "@sherd/client";
import { BSON, Long, MaxKey, MinKey, Timestamp, UUID } from "mongodb";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { clusterForFile, eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { WireClient } from "./testing/wire-client.ts";

const failPoints = mkdtempSync(join(tmpdir(), "sherd-fail-points-"));
afterAll(() => rmSync(failPoints, { recursive: true }));
const cluster = await clusterForFile({
  env: { SHERD_FAIL_POINTS: failPoints },
  enableTestCommands: true,
  topology: { shards: [{}, {}], routers: [{}, {}] },
});
const { client, admin } = cluster;
const [first, second] = await Promise.all(cluster.routers.map(({ uri }) => cluster.connect({}, uri)));
const accounts = client.db("bank").collection("accounts");
await admin({ balancerStop: 1 });
await admin({ shardCollection: "bank.accounts", key: { number: 1 } });
await admin({ split: "bank.accounts", middle: { number: 100 } });
const place = (min, max, toShard) =>
  admin({ moveRange: "bank.accounts", min: { number: min }, max: { number: max }, toShard });
await place(new MinKey(), 100, "shard0000");
await place(100, new MaxKey(), "shard0001");
await accounts.createIndexes([{ key: { balance: 1 } }, { key: { number: 1, owner: 1 }, unique: true }]);

const [HERE, NEAR, FAR] = [1, 2, 101];
const TRANSIENT = { errorLabels: ["TransientTransactionError"] };
const CONFLICT = { code: 112, ...TRANSIENT };
const ABORTED = { code: 251, ...TRANSIENT };

beforeEach(async () => {
  await accounts.deleteMany({});
  await accounts.insertMany([HERE, NEAR, FAR].map((number) => ({ _id: number, number, balance: 10 })));
});

/** Options that put a call into a new transaction. */
function begin(level, through = client) {
  const session = through.startSession();
  session.startTransaction(level && { readConcern: { level } });
  return { session };
}
const add = (number, amount, options) => accounts.updateOne({ number }, { $inc: { balance: amount } }, options);
const balances = async (options, filter = {}) =>
  (await accounts.find(filter, options).sort({ number: 1 }).toArray()).map(({ balance }) => balance);
const failure = (promise) =>
  promise.then(expect.unreachable, (error) => ({ code: error.code, errorLabels: error.errorLabels }));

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

test("killing its session frees a transaction's locks, and currentOp shows it until then", async () => {
  const mine = begin(undefined, first);
  await first
    .db("bank")
    .collection("accounts")
    .updateOne({ number: HERE }, { $inc: { balance: 1 } }, mine);
  const shown = () =>
    first
      .db("admin")
      .aggregate([{ $currentOp: {} }, { $match: { lsid: mine.session.id } }])
      .toArray();
  expect(await shown()).toMatchObject([
    { type: "idleSession", transaction: { participants: [{ name: "shard0000", readOnly: false }] } },
  ]);
  await first.db("admin").command({ killSessions: [mine.session.id] });
  await add(HERE, 5);
  expect([await shown(), await failure(mine.session.commitTransaction())]).toEqual([[], ABORTED]);
  await eventually(async () => (await first.db("admin").command({ serverStatus: 1 })).transactions.totalAborted > 0);
});

test("what cannot be part of a transaction is refused by name", async () => {
  const db = client.db("bank");
  const refused = [
    { count: "accounts" },
    { drop: "accounts" },
    { create: "more", viewOn: "accounts" },
    { createIndexes: "accounts", indexes: [{ key: { more: 1 }, name: "more" }] },
    { aggregate: "accounts", pipeline: [{ $out: "copy" }], cursor: {} },
  ];
  for (const command of refused) expect((await failure(db.command(command, begin()))).code).toBe(263);
  expect((await failure(balances(begin("linearizable")))).code).toBe(72);
  const mine = begin();
  const big = Array.from({ length: 5 }, (_, i) => ({ number: 10 + i, pad: "x".repeat(15 * 2 ** 20) }));
  expect((await failure(accounts.insertMany(big, mine))).code).toBe(257);
});

test("sherd/client runs rival transfers until each has committed once", async () => {
  const sherd = await connect(cluster.http);
  const transfer = (from, to) =>
    sherd.withTransaction(async (transaction) => {
      const inside = transaction.db("bank").collection("accounts");
      const { balance } = await inside.findOne({ number: from });
      await inside.updateOne({ number: from }, { $set: { balance: balance - 1 } });
      await inside.updateOne({ number: to }, { $inc: { balance: 1 } });
      return inside.count({ balance: { $gt: -100 } });
    });
  const counts = await Promise.all(
    Array.from({ length: 12 }, (_, i) => (i % 3 ? transfer(HERE, FAR) : transfer(FAR, NEAR))),
  );
  const failing = sherd.withTransaction(async (transaction) => {
    await transaction.db("bank").collection("accounts").deleteMany({});
    throw new Error("no");
  });
  await expect(failing).rejects.toThrow("no");
  sherd.close();
  expect([new Set(counts), await balances()]).toEqual([new Set([3]), [2, 14, 14]]);
});

test("the HTTP API runs a list of commands atomically", async () => {
  const post = async (commands) => {
    const request = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ commands }),
    };
    const response = await fetch(`${cluster.http}/v1/transaction`, request);
    return { status: response.status, ...(await response.json()) };
  };
  const inc = (number, balance) => ({
    update: "accounts",
    updates: [{ q: { number }, u: { $inc: { balance } } }],
    $db: "bank",
  });
  const find = { find: "accounts", sort: { number: 1 }, batchSize: 1, $db: "bank" };
  const done = await post([inc(HERE, -4), inc(FAR, 4), find]);
  expect(done.results[2].cursor.firstBatch.map(({ balance }) => balance)).toEqual([6, 10, 14]);
  const duplicate = { insert: "accounts", documents: [{ number: FAR }], $db: "bank" };
  expect(await post([inc(HERE, -4), duplicate])).toMatchObject({ status: 409, code: 11000, commandIndex: 1 });
  expect(await balances()).toEqual([6, 10, 14]);
});

test("a transaction makes a collection and its index only when it writes there or commits", async () => {
  const db = client.db("bank");
  const define = async (name, options) => {
    await db.createCollection(name, { ...options, validator: { a: { $gt: 0 } } });
    await db.collection(name).createIndex({ a: 1 }, { ...options, unique: true });
  };
  const made = async () => (await db.listCollections({ name: /^new./ }).toArray()).map(({ name }) => name);
  const [aborted, committed, written] = [begin(), begin(), begin()];
  await Promise.all([define("newAborted", aborted), define("newCommitted", committed)]);
  expect(await made()).toEqual([]);
  await aborted.session.abortTransaction();
  await committed.session.commitTransaction();
  expect([await made(), await db.collection("newCommitted").indexExists("a_1")]).toEqual([["newCommitted"], true]);

  await define("newWritten", written);
  expect(await failure(db.collection("newWritten").insertMany([{ a: 1 }, { a: 1 }], written))).toMatchObject({
    code: 11000,
  });
  // Run again, it finds what its first attempt made.
  const again = begin();
  await define("newWritten", again);
  await db.collection("newWritten").insertOne({ a: 1 }, again);
  await again.session.commitTransaction();
  expect(await db.collection("newWritten").countDocuments()).toBe(1);
});

test("a collection that a write made is listed only once something is committed in it", async () => {
  const db = client.db("unborn");
  const listed = async () => (await db.listCollections().toArray()).map(({ name }) => name).sort();
  const [aborted, committed] = [begin(), begin()];
  for (const name of ["written", "created", "unused"]) await db.collection(name).insertOne({}, aborted);
  await db.collection("committed").insertOne({}, committed);
  await aborted.session.abortTransaction();
  expect(await listed()).toEqual([]);
  await expect(db.collection("unused").indexes()).rejects.toMatchObject({ code: 26 });

  await committed.session.commitTransaction();
  await db.collection("written").insertOne({});
  await db.createCollection("created", { capped: true, size: 4096 });
  for (const name of ["committed", "written"]) await db.collection(name).deleteMany({});
  expect(await listed()).toEqual(["committed", "created", "written"]);
  expect(await db.collection("created").isCapped()).toBe(true);
});

test("withTransaction gets through the errors that drivers' specifications inject, and commits once", async () => {
  // After some of these errors a driver waits for its monitor's next reply.
  const eager = await cluster.connect(
    { heartbeatFrequencyMS: 50, minHeartbeatFrequencyMS: 10 },
    cluster.routers[0].uri,
  );
  const faults = [
    { failCommands: ["update"], errorCode: 112 },
    { failCommands: ["update"], closeConnection: true },
    { failCommands: ["commitTransaction"], closeConnection: true },
    { failCommands: ["commitTransaction"], errorCode: 251 },
    { failCommands: ["commitTransaction"], errorCode: 10107, errorLabels: ["RetryableWriteError"] },
    {
      failCommands: ["commitTransaction"],
      writeConcernError: { code: 64, errmsg: "waiting for replication timed out" },
    },
  ];
  for (const data of faults) {
    const set = (mode) => eager.db("admin").command({ configureFailPoint: "failCommand", mode, data });
    const { count } = await set({ times: 2 });
    await eager.withSession((session) =>
      session.withTransaction(async () => {
        for (const [number, amount] of [
          [HERE, -1],
          [FAR, 1],
        ])
          await eager
            .db("bank")
            .collection("accounts")
            .updateOne({ number }, { $inc: { balance: amount } }, { session });
      }),
    );
    expect((await set("off")).count - count).toBe(2);
  }
  expect(await balances()).toEqual([10 - faults.length, 10, 10 + faults.length]);
});

test("a recovery token that names the wrong shard cannot abort one part of a commit", async () => {
  const options = begin(undefined, first);
  const theirs = first.db("bank").collection("accounts");
  await theirs.updateOne({ number: HERE }, { $inc: { balance: -3 } }, options);
  await theirs.updateOne({ number: FAR }, { $inc: { balance: 3 } }, options);
  const hold = join(failPoints, "commit.prepared");
  writeFileSync(hold, "");
  const committing = options.session.commitTransaction().then(
    () => [7, 10, 13],
    () => [10, 10, 10],
  );
  await eventually(() => existsSync(`${hold}.reached`));
  const command = {
    commitTransaction: 1,
    lsid: options.session.id,
    txnNumber: Long.fromNumber(options.session.serverSession.txnNumber),
    autocommit: false,
    recoveryToken: { recoveryShardId: "shard0001" },
    $db: "admin",
  };
  const { json } = await request(
    cluster.routers[1].http,
    "POST",
    "/v1/command",
    BSON.EJSON.serialize(command, { relaxed: false }),
  );
  rmSync(hold);
  expect(json.errmsg).toMatch(/must name the shard shard0000|has been aborted/);
  const expected = await committing;
  expect(await balances()).toEqual(expected);
});
