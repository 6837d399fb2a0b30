import { setTimeout as sleep } from "node:timers/promises";
import { checkHashes, onStage, type Scenario, whenWhole } from "./stage.ts";

const SET = "shard0000";
const WRITERS = 16;
const FREEZE_MS = 100;
const RESUME_TIMEOUT_MS = 60_000;

/** Takes the primary away again and again under `$inc` load. No write may be lost, doubled or answered with an error. */
const losingPrimaries =
  (isSilent: boolean): Scenario =>
  (settings) =>
    onStage(settings, { shards: 1, replicas: 3 }, async (stage) => {
      const counters = stage.client.db("chaos").collection<{ _id: number; count: number }>("counters");
      const acknowledged: number[] = Array(WRITERS).fill(0);
      await counters.insertMany(acknowledged.map((count, _id) => ({ _id, count })));
      const errors: unknown[] = [];
      let stopping = false;
      // Only a write that was sent after the death shows that another member has taken over.
      let outage = { diedAt: 0, resumedAt: 0 };
      const writers = acknowledged.map(async (_, _id) => {
        while (!stopping && errors.length === 0) {
          const sentAt = performance.now();
          await counters.updateOne({ _id }, { $inc: { count: 1 } }).catch((error) => errors.push(error));
          acknowledged[_id]++;
          if (sentAt > outage.diedAt) outage.resumedAt ||= performance.now();
        }
      });

      const pausesMs: number[] = [];
      try {
        while (pausesMs.length < stage.kills) {
          await whenWhole(stage, SET);
          const primary = await stage.cluster.primary(SET);
          await sleep(stage.random.below(500));
          const killedAt = performance.now();
          if (isSilent) primary.freeze();
          else await primary.kill();
          // A signal takes a moment to stop every thread, and a write that slips through would count as resumed.
          outage = { diedAt: performance.now() + (isSilent ? FREEZE_MS : 0), resumedAt: 0 };
          while (outage.resumedAt === 0 && errors.length === 0) {
            if (performance.now() - killedAt > RESUME_TIMEOUT_MS) throw new Error("writes did not resume");
            await sleep(10);
          }
          if (errors.length > 0) break;
          pausesMs.push(Math.round(outage.resumedAt - killedAt));
          stage.note(`lost ${primary.name}; writes resumed after ${pausesMs.at(-1)} ms`);
          await primary.kill();
          await primary.start();
        }
      } finally {
        stopping = true;
        await Promise.all(writers);
      }
      if (errors.length > 0) throw new Error("the application saw an error", { cause: errors[0] });
      const stored = (await counters.find().sort({ _id: 1 }).toArray()).map(({ count }) => count);
      if (String(stored) !== String(acknowledged))
        throw new Error(`acknowledged ${acknowledged}, but stored ${stored}`);
      await whenWhole(stage, SET);
      await checkHashes(stage, SET);
      pausesMs.sort((a, b) => a - b);
      return {
        kills: pausesMs.length,
        acknowledged: acknowledged.reduce((sum, count) => sum + count),
        resumeMs: { least: pausesMs[0], median: pausesMs[pausesMs.length >> 1], most: pausesMs.at(-1) },
      };
    });

/** The primary's process dies, which closes its links. */
export const failover = losingPrimaries(false);

/** The primary freezes and nobody is told, as when its machine loses power. */
export const silentFailover = losingPrimaries(true);
