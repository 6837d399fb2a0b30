// npm run bench:streams: how soon an event comes, whether one stream keeps up, and what many streams cost writers.

import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startCluster } from "@sherd/cli";
import { documentAt, formatRate, formatTable, measure, median, settle } from "@sherd/tools/bench";
import { type Collection, type Document, MongoClient } from "mongodb";
import { openFilteredStreams } from "./filtered-streams.ts";
import { describeMachine } from "./process-usage.ts";

const { values: flags } = parseArgs({
  options: {
    rounds: { type: "string", default: "3" },
    seconds: { type: "string", default: "3" },
    streams: { type: "string", default: "1000" },
  },
});
const [rounds, seconds, streamCount] = [flags.rounds, flags.seconds, flags.streams].map(Number);
const WRITERS = 64;
const EVENTS_TIMED = 500;
/** After the streams have opened. */
const SETTLING_MS = 3000;

/** Each filtered stream watches one user, so a hundredth of the inserts goes to some stream. */
const USERS = 100 * streamCount;

let lastId = 0;
const nextDocument = (): Document => documentAt(lastId++, USERS);

/** An open stream that hands each event on. */
async function follow(collection: Collection, onEvent: () => void) {
  const stream = collection.watch().on("change", onEvent);
  await once(stream, "resumeTokenChanged");
  return stream;
}

async function until(isDone: () => boolean): Promise<void> {
  for (const giveUpAtMs = performance.now() + 60_000; !isDone(); await sleep(1))
    assert(performance.now() < giveUpAtMs, "a stream has lost events");
}

/** From each write's acknowledgement to its event, in ms. An event that comes first counts as 0. */
async function delays(writing: Collection, watching: Collection): Promise<number[]> {
  let onArrival = (_: number): void => undefined;
  const stream = await follow(watching, () => onArrival(performance.now()));
  const spans: number[] = [];
  while (spans.length < EVENTS_TIMED) {
    const arrival = new Promise<number>((resolve) => {
      onArrival = resolve;
    });
    await writing.insertOne(nextDocument());
    const acknowledgedMs = performance.now();
    spans.push(Math.max(0, (await arrival) - acknowledgedMs));
  }
  await stream.close();
  return spans.sort((a, b) => a - b);
}

async function insertRate(collection: Collection): Promise<number> {
  return (await measure(async () => void (await collection.insertOne(nextDocument())), WRITERS, { seconds })).perSecond;
}

/** The insert rate under one stream of every event, and how long after the last insert its event came, in ms. */
async function underOneStream(writing: Collection, watching: Collection): Promise<[number, number]> {
  let seen = lastId;
  const stream = await follow(watching, () => seen++);
  const rate = await insertRate(writing);
  const endedMs = performance.now();
  await until(() => seen === lastId);
  const behindMs = performance.now() - endedMs;
  await stream.close();
  return [rate, behindMs];
}

async function underManyStreams(writing: Collection, uri: string): Promise<number> {
  const { dbName: database, collectionName: collection } = writing;
  const streams = await openFilteredStreams({ uri, database, collection, count: streamCount });
  const first = lastId;
  await sleep(SETTLING_MS);
  const rate = await insertRate(writing);
  let wanted = 0;
  for (let n = first; n < lastId; n++) if (documentAt(n, USERS).user < streamCount) wanted++;
  await until(() => streams.seen === wanted);
  await streams.close();
  return rate;
}

const cluster = await startCluster({ shards: 2 });
const [writer, watcher] = await Promise.all(
  [WRITERS, 2].map((maxPoolSize) => MongoClient.connect(cluster.uri, { maxPoolSize })),
);
try {
  const both = (name: string): [Collection, Collection] => [
    writer.db("bench").collection(name),
    watcher.db("bench").collection(name),
  ];
  await writer.db("admin").command({ shardCollection: "bench.spread", key: { _id: "hashed" } });
  // It is not sharded, so the other shard is idle.
  await writer.db("bench").createCollection("single");
  await underOneStream(...both("spread"));
  const results: number[][] = [];
  for (let round = 0; round < rounds; round++) {
    await settle();
    const spans = await delays(...both("single"));
    const alone = await insertRate(both("spread")[0]);
    const [underOne, behindMs] = await underOneStream(...both("spread"));
    const underMany = await underManyStreams(both("spread")[0], cluster.uri);
    const p99 = spans[Math.ceil(0.99 * spans.length) - 1];
    results.push([median(spans), p99, alone, underOne, behindMs, underMany, 100 * (1 - underMany / alone)]);
  }
  const rows = [
    "acknowledgement to event, one shard idle: p50 ms",
    "the same: p99 ms",
    "inserts per s, with no stream",
    "inserts per s, with one stream of them all",
    "that stream's last event after the last insert, ms",
    `inserts per s, with ${formatRate(streamCount)} filtered streams`,
    "the share of the rate that those cost, %",
  ].map((name, at) => {
    const values = results.map((each) => each[at]);
    return [name, ...[median(values), Math.min(...values), Math.max(...values)].map(formatRate)];
  });
  console.log(`Two shards, ${rounds} rounds, on ${describeMachine()}`);
  console.log(formatTable(["measure", "median", "least", "most"], rows));
} finally {
  await Promise.all([writer.close(), watcher.close()]);
  await cluster.stop();
}
