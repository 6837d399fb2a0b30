// Libraries that need transactions, used as their own manuals say.
import { betterAuth } from "better-auth";
import { mongodbAdapter } from "better-auth/adapters/mongodb";
import mongoose from "mongoose";
import { expect, onTestFinished, test } from "vitest";
import { clusterForFile } from "../testing/cluster.ts";

const cluster = await clusterForFile({ shards: 2 });
const { client, admin } = cluster;
const transactions = async () => (await admin({ serverStatus: 1 })).transactions;

test("Mongoose's transaction() moves money between shards, under contention, and undoes a failure", async () => {
  await admin({ shardCollection: "bank.accounts", key: { _id: 1 } });
  await admin({ split: "bank.accounts", middle: { _id: 100 } });
  for (const [_id, to] of [
    [1, "shard0000"],
    [101, "shard0001"],
  ])
    await admin({ moveChunk: "bank.accounts", find: { _id }, to });
  const connection = await mongoose.createConnection(cluster.uri, { dbName: "bank" }).asPromise();
  onTestFinished(() => connection.close());
  const Account = connection.model("Account", new mongoose.Schema({ _id: Number, balance: { type: Number, min: 0 } }));
  await Account.create([
    { _id: 1, balance: 10 },
    { _id: 101, balance: 0 },
  ]);
  const transfer = (amount) =>
    connection.transaction(async (session) => {
      for (const [id, change] of [
        [101, amount],
        [1, -amount],
      ]) {
        const account = await Account.findById(id).session(session);
        account.balance += change;
        await account.save();
      }
    });
  await Promise.all([1, 2, 3].map(transfer));
  await expect(transfer(5)).rejects.toMatchObject({ name: "ValidationError" });
  expect((await Account.find().sort("_id")).map(({ balance }) => balance)).toEqual([4, 6]);
});

test("better-auth signs a user up in a transaction, and then in", async () => {
  const db = client.db("auth");
  const { api } = betterAuth({
    database: mongodbAdapter(db, { client }),
    emailAndPassword: { enabled: true },
    baseURL: "http://127.0.0.1",
    secret: "a secret for this test, of more than 32 characters",
    telemetry: { enabled: false },
  });
  const body = { name: "Ada", email: "ada@example.test", password: "a long password" };
  const before = await transactions();
  const { user } = await api.signUpEmail({ body });
  expect((await transactions()).totalCommitted).toBeGreaterThan(before.totalCommitted);
  await expect(api.signUpEmail({ body })).rejects.toThrow(/already exists/);
  expect((await api.signInEmail({ body })).user.id).toBe(user.id);
  const counts = ["user", "account", "session"].map((name) => db.collection(name).countDocuments());
  expect(await Promise.all(counts)).toEqual([1, 1, 2]);
});
