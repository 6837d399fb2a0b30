// npm run bench:global-index: what a global unique index costs, beside a plain index on the same field.
import assert from "node:assert/strict";
import { startCluster } from "@sherd/cli";
import { documentAt, formatRate, formatTable, measure, median, settle } from "@sherd/tools/bench";
import { type Collection, MongoClient } from "mongodb";
import { describeMachine } from "./process-usage.ts";

const [ROUNDS, SECONDS, IN_FLIGHT, BATCH, USERS] = [3, 0.7, 32, 500, 1000];
const INDEXES = { plain: {}, global: { unique: true, global: true } };
const addressOf = (n: number): string => `${n}@example.com`;

/** By name: how many documents a call handles, and the call. */
function callsOn(users: Collection<{ _id: number }>): Record<string, [number, () => Promise<unknown>]> {
  let [count, turn] = [0, 0];
  const fresh = () => ({ ...documentAt(count, USERS), email: addressOf(count++) });
  const any = (): number => (turn++ * 7919) % count;
  return {
    insertOne: [1, () => users.insertOne(fresh())],
    [`insertMany of ${BATCH}`]: [BATCH, () => users.insertMany(Array.from({ length: BATCH }, fresh))],
    "updateOne of another field": [1, () => users.updateOne({ _id: any() }, { $inc: { visits: 1 } })],
    "findOne by address": [1, async () => assert(await users.findOne({ email: addressOf(any()) }))],
  };
}

const cluster = await startCluster({ shards: 2 });
const client = await MongoClient.connect(cluster.uri);
try {
  const db = client.db("bench");
  const sides = [];
  for (const [name, options] of Object.entries(INDEXES)) {
    await client.db("admin").command({ shardCollection: `bench.${name}`, key: { _id: "hashed" } });
    await db.command({ createIndexes: name, indexes: [{ key: { email: 1 }, name: "email", ...options }] });
    sides.push(callsOn(db.collection(name)));
  }
  const rows: string[][] = [];
  for (const name of Object.keys(sides[0])) {
    const rates = sides.map((): number[] => []);
    await settle();
    // The first round warms up.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [at, { [name]: side }] of sides.entries()) {
        const [documents, call] = side;
        const { perSecond } = await measure(async () => void (await call()), documents > 1 ? 2 : IN_FLIGHT, {
          seconds: SECONDS,
        });
        if (round > 0) rates[at].push(perSecond * documents);
      }
    }
    const cell = (each: number[]): string =>
      `${formatRate(median(each))} (${formatRate(Math.min(...each))} to ${formatRate(Math.max(...each))})`;
    rows.push([name, ...rates.map(cell)]);
  }
  console.log(`Documents per second on two shards, on ${describeMachine()}`);
  console.log(formatTable(["call", "plain index", "global index"], rows));
} finally {
  await client.close();
  await cluster.stop();
}
