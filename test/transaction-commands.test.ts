// How transactions are started, ended, retried and refused, through each kind of client.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@sherd/client";
import { BSON, Long } from "mongodb";
import { expect, test } from "vitest";
import { ABORTED, bankForFile, FAR, failure, HERE, NEAR } from "./testing/bank.ts";
import { eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";

const { failPoints, cluster, client, first, accounts, begin, add, balances } = await bankForFile();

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
