// Backups of one instant, and going back to one.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { clusterForFile } from "./testing/cluster.ts";
import { runSherd, scratchFolder } from "./testing/program.ts";
import { keepDoing } from "./testing/sharding.ts";

const cluster = await clusterForFile({ shards: 2 });
const bank = cluster.client.db("bank");
const tool = (name, ...args) => runSherd([name, "--uri", cluster.http, ...args]);
const totalOf = async (name) =>
  (await bank.collection(name).find().toArray()).reduce((sum, { balance }) => sum + balance, 0);
const ACCOUNTS = 300;

for (const name of ["checking", "savings"]) {
  await cluster.admin({ shardCollection: `bank.${name}`, key: { _id: "hashed" } });
  await bank.collection(name).insertMany(Array.from({ length: ACCOUNTS }, (_, _id) => ({ _id, balance: 100 })));
}

/** Money only ever goes one way, so two collections read at different times never add up. */
function transfer(round) {
  return cluster.client.withSession((session) =>
    session.withTransaction(async () => {
      await bank.collection("checking").updateOne({ _id: round % ACCOUNTS }, { $inc: { balance: -1 } }, { session });
      await bank
        .collection("savings")
        .updateOne({ _id: (round * 7) % ACCOUNTS }, { $inc: { balance: 1 } }, { session });
    }),
  );
}

test("a backup under transfers is of one instant, and a collection of it is restored beside the live one", async () => {
  await (await bank.createCollection("log", { capped: true, size: 4096 })).insertOne({});
  await (await bank.createCollection("rates", { timeseries: { timeField: "at" } })).insertOne({ at: new Date() });
  await transfer(0);
  const folder = scratchFolder();
  const transfers = keepDoing(transfer, (round) => transfer(round + 150));
  const { stdout, stderr } = await tool("backup", folder).finally(transfers.stop);
  expect(stdout, stderr).toMatch(/as of 20\S+Z/);
  for (const name of ["checking", "savings"])
    expect(await tool("restore", "--db", "bank", "--collection", name, "--into", `old_${name}`, folder)).toMatchObject({
      status: 0,
    });
  expect(await totalOf("old_savings")).toBeGreaterThan(100 * ACCOUNTS);
  expect((await totalOf("old_checking")) + (await totalOf("old_savings"))).toBe(200 * ACCOUNTS);
});

test("rewind brings back what a deleteMany took, and leaves nothing behind if it cannot", async () => {
  const checking = bank.collection("checking");
  await checking.createIndex({ balance: 1 });
  const before = await checking.find().sort({ _id: 1 }).toArray();
  // The instant must lie between the writes on either side of it.
  const at = await sleep(5).then(() => new Date().toISOString());
  await sleep(5);
  await checking.updateMany({}, { $set: { balance: 0 } });
  await checking.deleteMany({ _id: { $gte: 10 } });
  const rewind = (time, into) =>
    tool("rewind", "--db", "bank", "--collection", "checking", "--at", time, "--into", into);
  expect(await rewind(at, "saved")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`300 documents that bank.checking had at ${at}`),
  });
  expect(await bank.collection("saved").find().sort({ _id: 1 }).toArray()).toEqual(before);
  expect(await bank.collection("saved").indexes()).toEqual(await checking.indexes());
  expect((await rewind("0s", "saved")).stderr).toMatch(/bank.saved exists/);
  expect((await rewind(at.slice(0, -1), "local")).stderr).toMatch(/a time with its offset/);
  await cluster.admin({ renameCollection: "bank.saved", to: "bank.checking", dropTarget: true });
  expect((await rewind("1d2h", "ancient")).stderr).toMatch(/cannot show bank.checking at/);
  expect(await bank.listCollections({ name: "ancient" }).toArray()).toEqual([]);
});
