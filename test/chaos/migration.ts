import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ALL_KEYS, collectionIdOf, isDocumentKey, Store } from "@sherd/storage";
import { MongoClient } from "mongodb";
import { ENTRIES_PER_DOCUMENT, MovingData } from "./moving-data.ts";
import { checkHashes, onStage, type Scenario, type Settings, type Stage, whenWhole, withFailPoints } from "./stage.ts";

const STEPS = [
  "recorded",
  "preparedRecipient",
  "preparedDonor",
  "cloning",
  "ready",
  "frozen",
  "committed",
  "released",
  "settled",
];
const VICTIMS = ["donor", "recipient", "coordinator"];
const SHARDS = ["shard0000", "shard0001"];
const PATIENCE_MS = 120_000;

export interface MigrationPlan {
  readonly replicas: number;
  readonly documents: number;
  /** Moves with no fault, during which no client may see an error. */
  readonly calmMoves: number;
  readonly steps: readonly string[];
}

async function until<T>(what: string, check: () => T | Promise<T>): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(10)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** Kills one node while the coordinator stands still at the fail point after a step, and says whether the range has moved all the same. */
async function killAt(
  stage: Stage,
  data: MovingData,
  failPoints: string,
  step: string,
  victim: string,
): Promise<boolean> {
  const { cluster } = stage;
  const donor = await data.owner();
  const set = { donor, recipient: SHARDS.find((name) => name !== donor), coordinator: "config" }[victim] as string;
  const node = await cluster.primary(set);
  const failPoint = join(failPoints, `migration.${step}`);
  await writeFile(failPoint, "");
  let hasEnded = false;
  const moving = Promise.allSettled([data.move()]).finally(() => {
    hasEnded = true;
  });
  const isHeld = (): boolean => existsSync(`${failPoint}.reached`);
  await until(`the step ${step}`, () => isHeld() || hasEnded);
  assert.ok(
    isHeld(),
    `the migration ended before the step ${step}: ${JSON.stringify(await (hasEnded && moving), ["reason", "message"])}`,
  );
  await node.kill();
  await rm(failPoint);
  await rm(`${failPoint}.reached`);
  // In a set of several, the others take over while the victim is down.
  if (stage.membersOf(set).length > 1) await cluster.primary(set);
  await node.start();
  await moving;
  await whenWhole(stage, set);
  await until("the migration to end", async () => {
    const { migrations, balancer } = await stage.admin({ shardingStatus: 1 });
    return balancer.enabled !== undefined && migrations.length === 0;
  });
  const hasMoved = (await data.owner()) !== donor;
  assert.ok(hasMoved || STEPS.indexOf(step) < STEPS.indexOf("committed"), "a committed migration was undone");
  return hasMoved;
}

/** A router that has not heard of a move is refused by the donor, and answers once it can learn the new owner. */
async function checkStaleRouter(
  { cluster, links, membersOf }: Stage,
  data: MovingData,
  documents: number,
): Promise<void> {
  const client = await MongoClient.connect(cluster.routers[1].uri);
  try {
    const rows = client.db("chaos").collection("moving");
    await rows.findOne({ k: 0 });
    links.separate(
      ["router-1"],
      membersOf("config").map(({ name }) => name),
    );
    await data.move();
    await data.rows.insertOne({ _id: -1, k: documents, n: 0, tags: [0, 9] });
    const answers = Promise.all([
      rows.countDocuments({ k: { $gte: documents } }),
      rows.updateOne({ k: documents }, { $inc: { n: 1 } }),
    ]);
    await sleep(300);
    links.heal(true);
    const [count, { modifiedCount }] = await answers;
    assert.deepEqual([count, modifiedCount, (await data.rows.findOne({ _id: -1 }))?.n], [1, 1, 1]);
  } finally {
    await client.close();
  }
}

/** Stops one member of each shard and counts the keys in its store, without asking Sherd what it owns. */
async function countKeysOnDisk({ membersOf }: Stage): Promise<{ documents: number; entries: number }> {
  const found = { documents: 0, entries: 0 };
  for (const [node] of SHARDS.map(membersOf)) {
    await node.stop();
    const store = await Store.open(join(node.dir, "store"), { cacheBytes: 1024 * 1024 });
    for await (const page of store.pages(ALL_KEYS, { keysOnly: true })) {
      for (const cursor = page.cursor(); cursor.next(); )
        if (collectionIdOf(cursor.key()) !== undefined) found[isDocumentKey(cursor.key()) ? "documents" : "entries"]++;
    }
    await store.close();
  }
  return found;
}

async function play(stage: Stage, plan: MigrationPlan, failPoints: string): Promise<object> {
  const data = new MovingData(stage, plan.documents);
  await data.load();
  data.start();
  const outcomes = { moved: 0, stayed: 0 };
  try {
    for (let move = 0; move < plan.calmMoves; move++) await data.move();
    assert.equal(data.figures.errors, 0, "a client saw an error with no fault");
    for (const step of plan.steps) {
      for (const victim of VICTIMS) {
        const outcome = (await killAt(stage, data, failPoints, step, victim)) ? "moved" : "stayed";
        stage.note(`killed the ${victim} after ${step}: the range ${outcome}`);
        outcomes[outcome]++;
      }
    }
  } finally {
    for (const name of await readdir(failPoints)) await rm(join(failPoints, name));
    await data.stop();
  }
  await checkStaleRouter(stage, data, plan.documents);
  const documents = await data.check();
  await until("the orphans to be deleted", async () => {
    const { shards } = await stage.admin({ shardingStatus: 1 });
    return shards.every(({ orphans }: { orphans?: number }) => orphans === 0);
  });
  for (const shard of SHARDS) await checkHashes(stage, shard);
  assert.deepEqual(await countKeysOnDisk(stage), { documents, entries: documents * ENTRIES_PER_DOCUMENT });
  return { ...outcomes, ...data.figures };
}

/** Moves a range back and forth under load, and kills the donor, the recipient and the coordinator after each step. */
export function migrateUnderFaults(settings: Settings, plan: MigrationPlan): Promise<object> {
  const members = Array.from({ length: plan.replicas }, () => ({}));
  const topology = { shards: [{ members }, { members }], config: { members }, routers: [{}, {}] };
  return withFailPoints((folder, env) =>
    onStage(settings, { topology, env, proxies: true }, (stage) => play(stage, plan, folder)),
  );
}

const FULL = { documents: 10_000, calmMoves: 4, steps: STEPS };

/** Each killed node is a set's only member, and starts again. */
export const migration: Scenario = (settings) => migrateUnderFaults(settings, { ...FULL, replicas: 1 });

/** Each killed node is the primary of three. */
export const migrationFailover: Scenario = (settings) => migrateUnderFaults(settings, { ...FULL, replicas: 3 });
