// node examples/ledger/demo.mjs [URI]
import { MongoClient } from "mongodb";
import { Ledger } from "./ledger.mjs";

const client = await MongoClient.connect(process.argv[2] ?? "mongodb://127.0.0.1:27017");
await client.db("example_ledger").dropDatabase();
const ledger = await Ledger.create(client, "example_ledger");
const accounts = ["ada", "bo", "cy"];
for (const account of accounts) await ledger.open(account, 100);
await ledger.close("cy");

console.log(`ada pays bo 70: ${await ledger.transfer("t1", "ada", "bo", 70)}`);
console.log(`the same request again: ${await ledger.transfer("t1", "ada", "bo", 70)}`);
console.log(`ada pays bo 70 more: ${await ledger.transfer("t2", "ada", "bo", 70)}`);
console.log(`bo pays 50 to cy, who has left: ${await ledger.transfer("t3", "bo", "cy", 50)}`);
for (const account of accounts) console.log(`${account} has ${await ledger.balance(account)}`);
await client.close();
