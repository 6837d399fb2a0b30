// An application with the driver's defaults. It writes and reads until its input ends, checks that every acknowledged
// write is there once, and prints a line of JSON for each round. Any error ends it.
import { MongoClient } from "mongodb";

const client = new MongoClient(process.argv[2]);
const [orders, totals] = ["orders", "totals"].map((name) => client.db("shop").collection(name));
const print = (event) => console.log(JSON.stringify(event));
let [running, rounds] = [true, 0];
process.stdin.resume().on("end", () => {
  running = false;
});

async function work() {
  while (running) {
    const _id = rounds++;
    await orders.insertOne({ _id });
    await totals.updateOne({ _id: "orders" }, { $inc: { count: 1 } });
    if (!(await orders.findOne({ _id }))) throw new Error(`order ${_id} is gone`);
    print({ round: _id });
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

await totals.insertOne({ _id: "orders", count: 0 });
await Promise.all([work(), work(), work(), work()]);
print({ rounds, orders: await orders.countDocuments(), total: (await totals.findOne()).count });
await client.close();
