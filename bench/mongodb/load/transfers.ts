// Transactions that move money between two accounts. Those through the official driver also record that they did.
import { fill, totalOf, uniform } from "../data.ts";
import type { Call, Suite } from "../suite.ts";
import { transact } from "./connections.ts";

const HOT_ACCOUNTS = 20;
const OPTIONS = { readConcern: { level: "snapshot" }, writeConcern: { w: "majority", journal: true } } as const;

function transferAt(n: number, accountCount: number): { from: number; to: number; cents: number } {
  const from = uniform(n, 1, accountCount);
  return { from, to: (from + 1 + uniform(n, 2, accountCount - 1)) % accountCount, cents: 1 + uniform(n, 3, 100) };
}

function thinTransfer(inFlight: number): [string, Call] {
  const add = (_id: number, cents: number) => ({
    update: "accounts",
    updates: [{ q: { _id }, u: { $inc: { cents } } }],
  });
  const run: Call["run"] = (target, n) => {
    const { from, to, cents } = transferAt(n, target.size);
    return transact(target, [add(from, -cents), add(to, cents)]);
  };
  return [`transfer-${inFlight}`, { run, inFlight }];
}

function driverTransfer(name: string, inFlight: number, accountCount?: number): [string, Call] {
  const run: Call["run"] = ({ db, size }, n) => {
    const { from, to, cents } = transferAt(n, accountCount ?? size);
    const accounts = db.collection<{ _id: number; cents: number }>("accounts");
    return db.client.withSession((session) =>
      session.withTransaction(async () => {
        const taken = await accounts.updateOne({ _id: from }, { $inc: { cents: -cents } }, { session });
        const given = await accounts.updateOne({ _id: to }, { $inc: { cents } }, { session });
        await db
          .collection<{ _id: string }>("ledger")
          .insertOne({ _id: `${name} ${n}`, ...{ from, to, cents } }, { session });
        return taken.modifiedCount + given.modifiedCount;
      }, OPTIONS),
    );
  };
  return [name, { run, inFlight }];
}

export const TRANSFERS: Suite = {
  throughputSeconds: 2,
  async load({ db, size, shard }) {
    await db.createCollection("ledger");
    for (const name of ["accounts", "ledger"]) await shard(name, { _id: "hashed" });
    await fill(db.collection("accounts"), size, (_id) => ({ _id, cents: 1_000_000 }));
  },
  calls: Object.fromEntries([
    ...[64, 16, 1].map(thinTransfer),
    driverTransfer("driver-1", 1),
    driverTransfer("driver-16", 16),
    driverTransfer("driver-16-contended", 16, HOT_ACCOUNTS),
  ]),
  // Weighted by `_id`, the total shows money in a wrong account too.
  summary: ({ db }) =>
    Promise.all([
      totalOf(db.collection("accounts"), { $multiply: ["$cents", { $mod: ["$_id", 1000] }] }),
      totalOf(db.collection("ledger"), "$cents"),
    ]),
};
