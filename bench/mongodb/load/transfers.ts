// Transactions through the official driver: each moves money between two accounts and records that it did.
import { fill, totalOf, uniform } from "../data.ts";
import type { Call, Suite } from "../suite.ts";

const HOT_ACCOUNTS = 20;
const OPTIONS = { readConcern: { level: "snapshot" }, writeConcern: { w: "majority", journal: true } } as const;

function transfer(name: string, inFlight: number, accountCount?: number): [string, Call] {
  const run: Call["run"] = ({ db, size }, n) => {
    const count = accountCount ?? size;
    const from = uniform(n, 1, count);
    const [to, cents] = [(from + 1 + uniform(n, 2, count - 1)) % count, 1 + uniform(n, 3, 100)];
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
    transfer("transfer-1", 1),
    transfer("transfer-16", 16),
    transfer("transfer-16-contended", 16, HOT_ACCOUNTS),
  ]),
  // Weighted by `_id`, the total shows money in a wrong account too.
  summary: ({ db }) =>
    Promise.all([
      totalOf(db.collection("accounts"), { $multiply: ["$cents", { $mod: ["$_id", 1000] }] }),
      totalOf(db.collection("ledger"), "$cents"),
    ]),
};
