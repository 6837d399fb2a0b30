// Moves money between accounts on different shards, in transactions.
//   node examples/bank/bank.mjs mongodb://127.0.0.1:27017
import { MongoClient } from "mongodb";

const client = await MongoClient.connect(process.argv[2] ?? "mongodb://127.0.0.1:27017");
const admin = client.db("admin");
const accounts = client.db("example_bank").collection("accounts");

// Names before "m" lie on the first shard and the rest on the last.
await client.db("example_bank").dropDatabase();
await admin.command({ shardCollection: accounts.namespace, key: { _id: 1 } });
await admin.command({ split: accounts.namespace, middle: { _id: "m" } });
const { shards } = await admin.command({ listShards: 1 });
await admin.command({ moveChunk: accounts.namespace, find: { _id: "ada" }, to: shards[0]._id });
await admin.command({ moveChunk: accounts.namespace, find: { _id: "zoe" }, to: shards.at(-1)._id });
await accounts.insertMany([
  { _id: "ada", balance: 100 },
  { _id: "zoe", balance: 0 },
]);

class Declined extends Error {}

async function transfer(from, to, amount) {
  const move = async (session) => {
    await accounts.updateOne({ _id: to }, { $inc: { balance: amount } }, { session });
    const enough = { _id: from, balance: { $gte: amount } };
    const { matchedCount } = await accounts.updateOne(enough, { $inc: { balance: -amount } }, { session });
    // Throwing aborts the transaction, which takes the credit back.
    if (matchedCount === 0) throw new Declined();
  };
  try {
    await client.withSession((session) => session.withTransaction(move));
    return "paid";
  } catch (error) {
    if (error instanceof Declined) return "declined";
    throw error;
  }
}

// Five transfers race for money that covers three.
const outcomes = await Promise.all(Array.from({ length: 5 }, () => transfer("ada", "zoe", 30)));
console.log(outcomes.sort().join(" "));
for await (const { _id, balance } of accounts.find().sort({ _id: 1 })) console.log(`${_id} has ${balance}`);
await client.close();
