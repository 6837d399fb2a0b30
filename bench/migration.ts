// npm run bench:migration: how fast a range moves, and how long writes to it wait.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { startCluster } from "@sherd/cli";
import { connect } from "@sherd/client";
import { documentAt, formatRate, formatTable, median, settle } from "@sherd/tools/bench";

const SHARDS = ["shard0000", "shard0001"];
const [LARGE, SMALL, BATCH] = [200_000, 2000, 1000];
const [RATE_ROUNDS, PAUSE_ROUNDS] = [5, 200];
const WRITERS = 4;

function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

async function measureSet(replicas: number): Promise<string[]> {
  const cluster = await startCluster({ shards: 2, replicas, cacheMb: 64 });
  const client = await connect(cluster.http, { timeoutMs: 120_000 });
  try {
    const admin = client.db("admin");
    const documents = client.db("bench").collection("moving");
    await admin.command({ balancerStop: 1 });
    await admin.command({ enableSharding: "bench", primaryShard: SHARDS[0] });
    await admin.command({ shardCollection: "bench.moving", key: { _id: 1 } });
    await admin.command({ split: "bench.moving", middle: { _id: LARGE } });
    await documents.createIndex({ user: 1 });
    for (let first = 0; first < LARGE + SMALL; first += BATCH)
      await documents.insertMany(Array.from({ length: BATCH }, (_, i) => documentAt(first + i, LARGE)));
    const move = (_id: number, round: number): Promise<unknown> =>
      admin.command({ moveChunk: "bench.moving", find: { _id }, to: SHARDS[(round + 1) % 2] });
    const isClean = async (): Promise<boolean> =>
      (await admin.command({ shardingStatus: 1 })).shards.every(({ orphans }: { orphans: number }) => orphans === 0);

    const rates: number[] = [];
    for (let round = 0; round < RATE_ROUNDS; round++) {
      await settle();
      const startedMs = performance.now();
      await move(0, round);
      rates.push((1000 * LARGE) / (performance.now() - startedMs));
      while (!(await isClean())) await sleep(50);
    }

    // A write is always waiting on the moving range, so the slowest one of a migration has sat out its whole pause.
    const pauses: number[] = [];
    let increments = 0;
    for (let round = 0; round < PAUSE_ROUNDS; round++) {
      let [isMoving, slowestMs] = [true, 0];
      const writers = Array.from({ length: WRITERS }, async () => {
        while (isMoving) {
          const startedMs = performance.now();
          await documents.updateOne({ _id: LARGE + (increments++ % SMALL) }, { $inc: { moves: 1 } });
          slowestMs = Math.max(slowestMs, performance.now() - startedMs);
        }
      });
      await move(LARGE, round);
      isMoving = false;
      await Promise.all(writers);
      pauses.push(slowestMs);
    }
    const group = { _id: null, count: { $sum: 1 }, moves: { $sum: "$moves" } };
    assert.deepEqual(await documents.aggregate([{ $group: group }]).toArray(), [
      { _id: null, count: LARGE + SMALL, moves: increments },
    ]);
    return [
      `2 shards × ${replicas}`,
      formatRate(median(rates)),
      ...[0.5, 0.99, 1].map((share) => percentile(pauses, share).toFixed(0)),
    ];
  } finally {
    client.close();
    await cluster.stop();
  }
}

const rows = [await measureSet(1), await measureSet(3)];
console.log(formatTable(["deployment", "documents per s", "pause p50 ms", "p99 ms", "longest ms"], rows));
