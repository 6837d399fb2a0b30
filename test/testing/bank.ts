// The cluster of the transaction tests: two shards and two routers. Accounts below 100 are on one shard.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MaxKey, MinKey } from "mongodb";
import { afterAll, beforeEach, expect } from "vitest";
import { clusterForFile } from "./cluster.ts";

export const [HERE, NEAR, FAR] = [1, 2, 101];
const TRANSIENT = { errorLabels: ["TransientTransactionError"] };
export const CONFLICT = { code: 112, ...TRANSIENT };
export const ABORTED = { code: 251, ...TRANSIENT };

export const failure = (promise) =>
  promise.then(expect.unreachable, (error) => ({ code: error.code, errorLabels: error.errorLabels }));

/** Each test of the file starts with three accounts of 10. */
export async function bankForFile() {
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
  return { failPoints, cluster, client, admin, first, second, accounts, place, begin, add, balances };
}
