import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Document } from "mongodb";
import { NAMESPACE, ReshardedData } from "./resharded-data.ts";
import { checkHashes, onStage, type Scenario, type Stage, whenWhole, withFailPoints } from "./stage.ts";

const STEPS = [
  "recorded",
  "preparedRecipient",
  "preparedDonor",
  "cloning",
  "catchingUp",
  "ready",
  "frozen",
  "committed",
  "released",
  "settled",
];
const SHARDS = ["shard0000", "shard0001"];
const FIRST_KEY = { a: 1 };
/** Each resharding with the set that loses its primary at every step. Both shards are donors and recipients. */
const RUNS: readonly { key: Document; victim?: string }[] = [
  { key: { _id: "hashed" } },
  { key: { b: 1 }, victim: SHARDS[0] },
  { key: { a: "hashed" }, victim: SHARDS[1] },
  { key: { b: 1, a: 1 }, victim: "config" },
];
const LINGER_MS = 1000;
const POLL_MS = 50;

/** Each set has one member, which starts again. */
async function killPrimary(stage: Stage, set: string, whileDead?: () => Promise<void>): Promise<void> {
  const [node] = stage.membersOf(set);
  await node.kill();
  await whileDead?.();
  await node.start();
}

/** Kills at each step's fail point, and once in the middle of the scan, until `hasEnded`. Gives the number of kills. */
async function harass(stage: Stage, folder: string, victim: string, hasEnded: () => boolean): Promise<number> {
  const fileOf = (step: string): string => join(folder, `resharding.${step}`);
  const operations = { currentOp: 1, "originatingCommand.reshardCollection": NAMESPACE };
  const left = new Set(STEPS);
  let [kills, copiedShare] = [0, 0];
  for (; !hasEnded(); await sleep(POLL_MS)) {
    const step = [...left].find((each) => existsSync(`${fileOf(each)}.reached`));
    if (step !== undefined) {
      await killPrimary(stage, victim, () => rm(fileOf(step)).then(() => rm(`${fileOf(step)}.reached`)));
      stage.note(`killed the primary of ${victim} after ${step}`);
      left.delete(step);
      kills++;
      continue;
    }
    const [report] = (await stage.admin(operations)).inprog;
    if (report?.coordinatorState !== "cloning") continue;
    const share = report.documentsCopied / report.approxDocumentsToCopy;
    assert.ok(share > copiedShare - 0.1, "the copy has started over, where it should have gone on");
    if (copiedShare < 0.5 && share >= 0.5) {
      await killPrimary(stage, victim);
      stage.note(`killed the primary of ${victim} with ${Math.round(100 * share)}% copied`);
      kills++;
    }
    copiedShare = share;
  }
  assert.deepEqual([...left], [], "the resharding has ended without these steps");
  return kills;
}

async function reshardOnce(stage: Stage, folder: string, key: Document, victim: string | undefined): Promise<number> {
  if (victim !== undefined) for (const step of STEPS) await writeFile(join(folder, `resharding.${step}`), "");
  let hasEnded = false;
  const ended = stage.admin({ reshardCollection: NAMESPACE, key }).finally(() => {
    hasEnded = true;
  });
  const [, kills] = await Promise.all([
    ended,
    victim === undefined ? 0 : harass(stage, folder, victim, () => hasEnded),
  ]);
  if (victim !== undefined) await whenWhole(stage, victim);
  const { collections } = await stage.admin({ shardingStatus: 1 });
  assert.deepEqual(collections[0].key, key);
  return kills;
}

async function play(stage: Stage, folder: string): Promise<object> {
  const data = new ReshardedData(stage, stage.documents);
  await data.load(FIRST_KEY);
  await data.start();
  const figures = { kills: 0, slowestCalmWriteMs: 0 };
  try {
    for (const { key, victim } of RUNS) {
      data.slowestWriteMs = 0;
      figures.kills += await reshardOnce(stage, folder, key, victim);
      stage.note(`resharded to ${JSON.stringify(key)}`);
      if (victim !== undefined) continue;
      // The writes that sat out the pause end after the command.
      await sleep(LINGER_MS);
      figures.slowestCalmWriteMs = Math.round(data.slowestWriteMs);
      assert.equal(data.figures.errors, 0, "a client saw an error with no fault");
    }
  } finally {
    for (const step of STEPS) await rm(join(folder, `resharding.${step}`), { force: true });
    await data.stop();
  }
  const documents = await data.check();
  assert.equal(data.figures.reshardEvents, RUNS.length, "the stream must have one event for each resharding");
  for (const shard of SHARDS) await checkHashes(stage, shard);
  return { documents, ...figures, ...data.figures };
}

/** Reshards `--documents` four times under writes, transactions and a change stream: once in peace, and then under kills. */
export const reshard: Scenario = (settings) =>
  withFailPoints((folder, env) => onStage(settings, { shards: 2, env }, (stage) => play(stage, folder)));
