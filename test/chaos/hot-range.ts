import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { Document } from "mongodb";
import { onStage, type Scenario, type Stage } from "./stage.ts";

const NAMESPACE = "chaos.hot";
const [DOCUMENTS, FIRST_HOT_KEY, HOT_KEYS] = [10_000, 4000, 1000];
const CLIENTS = 4;
const REST_MS = 10;
const RELIEF_MS = 120_000;
/** Three of the balancer's windows of samples. */
const CALM_MS = 45_000;

function chunksOf({ client }: Stage): Promise<Document[]> {
  return client.db("config").collection("chunks").find({ ns: NAMESPACE }).toArray();
}

/** The first shard's share of the hot keys, which all get the same traffic. It does not rest on the shards' samples. */
function shareOf(chunks: readonly Document[]): number {
  const clamp = (bound: unknown, otherwise: number): number =>
    typeof bound === "number" ? Math.min(Math.max(bound - FIRST_HOT_KEY, 0), HOT_KEYS) : otherwise;
  const own = chunks.filter(({ shard }) => shard === "shard0000");
  return own.reduce((keys, { min, max }) => keys + clamp(max._id, HOT_KEYS) - clamp(min._id, 0), 0) / HOT_KEYS;
}

async function watchBalancer(stage: Stage): Promise<object> {
  const startedMs = performance.now();
  let chunks = await chunksOf(stage);
  for (let reason = ""; Math.abs(shareOf(chunks) - 0.5) > 0.2; chunks = await chunksOf(stage)) {
    const status = await stage.admin({ balancerStatus: 1 });
    if (status.reason !== reason) stage.note(status.reason);
    reason = status.reason;
    assert.ok(performance.now() - startedMs < RELIEF_MS, `one shard still has ${shareOf(chunks)} of the load`);
    await sleep(500);
  }
  const reliefSeconds = Math.round((performance.now() - startedMs) / 1000);
  await sleep(CALM_MS);
  assert.deepEqual(await chunksOf(stage), chunks, "the balancer has not come to rest");
  const { balancer, shards } = await stage.admin({ shardingStatus: 1 });
  assert.ok(!balancer.working && !balancer.blocked, balancer.reason);
  const rates = shards.map(({ load }: Document) => Math.round(load.readsPerSecond + load.writesPerSecond));
  return { reliefSeconds, shareOfFirst: shareOf(chunks), sampledPerSecond: rates, reason: balancer.reason };
}

async function play(stage: Stage): Promise<object> {
  const rows = stage.client.db("chaos").collection<{ _id: number; n: number }>("hot");
  await stage.admin({ enableSharding: "chaos", primaryShard: "shard0000" });
  await stage.admin({ shardCollection: NAMESPACE, key: { _id: 1 } });
  await rows.insertMany(Array.from({ length: DOCUMENTS }, (_, _id) => ({ _id, n: 0 })));
  let [isRunning, updates] = [true, 0];
  const runClient = async (): Promise<void> => {
    for (; isRunning; await sleep(REST_MS)) {
      const filter = { _id: FIRST_HOT_KEY + stage.random.below(HOT_KEYS) };
      if (stage.random.chance(0.5)) assert.ok(await rows.findOne(filter));
      else {
        await rows.updateOne(filter, { $inc: { n: 1 } });
        updates++;
      }
    }
  };
  const watched = watchBalancer(stage).finally(() => {
    isRunning = false;
  });
  const [figures] = await Promise.all([watched, ...Array.from({ length: CLIENTS }, runClient)]);
  const [{ sum }] = await rows.aggregate([{ $group: { _id: null, sum: { $sum: "$n" } } }]).toArray();
  assert.equal(sum, updates, "an update was lost or repeated");
  return { ...figures, updates };
}

/** All load is on 1,000 neighbouring keys of a small collection. Two shards must come to share it, and the balancer rest. */
export const hotRange: Scenario = (settings) => onStage(settings, { shards: 2 }, play);
