import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { Ledger } from "../examples/ledger/ledger.mjs";
import { clusterForFile } from "./testing/cluster.ts";

const cluster = await clusterForFile({ shards: 2 });

async function linesOf(example) {
  const { stdout } = await promisify(execFile)(process.execPath, [
    join(import.meta.dirname, "../examples", example),
    cluster.uri,
  ]);
  return stdout.trim().split("\n");
}

test("the Mongoose application gives the same answers unsharded and sharded", async () => {
  const expected = [
    "A second Ada is refused: 11000",
    "3 readers want the last copy of Tides, and 1 gets it",
    "Overdue: Knots, with Bo",
    "Loans by subject: sea 2, craft 1, science 1",
  ];
  expect(await linesOf("mongoose-library/library.mjs")).toEqual(expected);
  await cluster.client.db("example_library").dropDatabase();
  for (const name of ["books", "loans"])
    await cluster.admin({ shardCollection: `example_library.${name}`, key: { _id: "hashed" } });
  expect(await linesOf("mongoose-library/library.mjs")).toEqual(expected);
});

test("the bank pays what an account covers, across shards", async () => {
  expect(await linesOf("bank/bank.mjs")).toEqual(["declined declined paid paid paid", "ada has 10", "zoe has 90"]);
});

test("the ledger pays once, declines and refunds", async () => {
  const outcomes = (await linesOf("ledger/demo.mjs")).map((line) => line.split(" ").at(-1));
  expect(outcomes).toEqual(["paid", "paid", "declined", "refunded", "30", "170", "100"]);
});

test("the ledger keeps every cent when racing transfers crash after any write", async () => {
  const ledger = await Ledger.create(cluster.client, "bank");
  const db = cluster.client.db("bank");
  const accounts = ["a", "b", "c", "d", "e"];
  for (const account of accounts) await ledger.open(account, 100);
  await ledger.close("e");
  const crashingAfter = (writes) => {
    const collection = (name) => {
      const real = db.collection(name);
      for (const method of ["insertOne", "findOneAndUpdate"]) {
        const write = real[method].bind(real);
        real[method] = (...args) =>
          write(...args).then((result) => (--writes > 0 ? result : Promise.reject(new Error("crash"))));
      }
      return real;
    };
    return new Ledger({ collection });
  };
  const attempts = await Promise.allSettled(
    Array.from({ length: 60 }, (_, n) =>
      crashingAfter(1 + (n % 6)).transfer(n, accounts[n % 4], accounts[(n * 7 + 1) % 5], 10 + n),
    ),
  );
  expect(new Set(attempts.map(({ reason }) => reason?.message))).toEqual(new Set(["crash", undefined]));
  await Promise.all([ledger.recover(), ledger.recover()]);

  const transfers = await db.collection("transfers").find().toArray();
  expect(new Set(transfers.map(({ outcome }) => outcome))).toEqual(new Set(["paid", "declined", "refunded"]));
  const paid = transfers.filter(({ outcome }) => outcome === "paid");
  for (const account of accounts) {
    const moved = paid.reduce((sum, { from, to, cents }) => sum + cents * ((to === account) - (from === account)), 0);
    expect(await ledger.balance(account)).toBe(100 + moved);
  }
  expect(await db.collection("entries").countDocuments({ balance: { $lt: 0 } })).toBe(0);
});
