import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { type Collection, connect } from "@sherd/client";
import { checkHashes, onStage, type Scenario, type Stage, whenWhole } from "./stage.ts";

const SET = "shard0000";
const CALLS_IN_FLIGHT = 64;
const BATCH_DOCUMENTS = 1000;
const DELAY_MS = 100;
const REJOIN_TIMEOUT_MS = 30 * 60_000;

/** Keeps `count` calls in flight for as long as `during` lasts, and gives their number. A failed call fails it. */
async function underLoad(count: number, call: () => Promise<unknown>, during: () => Promise<unknown>): Promise<number> {
  let calls = 0;
  let stopping = false;
  const loops = Array.from({ length: count }, async () => {
    for (; !stopping; calls++) await call();
  });
  await Promise.race([during(), ...loops]).finally(() => {
    stopping = true;
  });
  await Promise.all(loops);
  return calls;
}

/** Documents of random text, which does not compress, with one secondary index. */
class Items {
  count = 0;
  readonly #collection: Collection;

  constructor(collection: Collection) {
    this.#collection = collection;
  }

  insert(documents: number, textBytes: number): Promise<unknown> {
    const text = randomBytes((documents * textBytes * 3) / 4).toString("base64");
    const batch = Array.from({ length: documents }, (_, i) => {
      const _id = this.count++;
      return { _id, group: _id >> 2, hits: 0, text: text.slice(i * textBytes, (i + 1) * textBytes) };
    });
    return this.#collection.insertMany(batch);
  }

  increment(): Promise<unknown> {
    return this.#collection.updateOne({ _id: Math.floor(Math.random() * this.count) }, { $inc: { hits: 1 } });
  }

  summarize(): Promise<unknown> {
    return this.#collection.aggregate([{ $group: { _id: "$hits", count: { $sum: 1 } } }]).toArray();
  }
}

/** Gives the figures of `play`, unless a set held an election, a document is missing or the members differ. */
function withoutElections(play: (stage: Stage, items: Items) => Promise<object>, proxies = false): Scenario {
  return (settings) =>
    onStage(settings, { shards: 1, replicas: 3, cacheMb: 256, proxies }, async (stage) => {
      const terms = async (): Promise<string> =>
        `${(await whenWhole(stage, SET)).term} and ${(await whenWhole(stage, "config")).term}`;
      const checked = stage.client.db("chaos").collection("items");
      await checked.createIndex({ group: 1 });
      const before = await terms();
      const client = await connect(stage.cluster.http);
      const items = new Items(client.db("chaos").collection("items"));
      const figures = await play(stage, items).finally(() => client.close());
      const hash = await checkHashes(stage, SET);
      const stored = await checked.countDocuments();
      if (stored !== items.count) throw new Error(`${items.count} documents were inserted, and ${stored} are there`);
      const after = await terms();
      if (after !== before) throw new Error(`there was an election: the terms went from ${before} to ${after}`);
      return { ...figures, documents: stored, hash };
    });
}

/** Single inserts, updates, batches and scans, each as fast as the set takes them. */
export const load = withoutElections(async ({ seconds, note }, items) => {
  const phaseSeconds = seconds / 4;
  const rate = async (name: string, count: number, call: () => Promise<unknown>): Promise<number> => {
    note(name);
    const startedAt = performance.now();
    const calls = await underLoad(count, call, () => sleep(phaseSeconds * 1000));
    return Math.round((calls * 10_000) / (performance.now() - startedAt)) / 10;
  };
  return {
    insertsPerSecond: await rate("inserts", CALLS_IN_FLIGHT, () => items.insert(1, 256)),
    updatesPerSecond: await rate("updates", CALLS_IN_FLIGHT, () => items.increment()),
    batchesPerSecond: await rate("batches", CALLS_IN_FLIGHT, () => items.insert(BATCH_DOCUMENTS, 256)),
    scansPerSecond: await rate("scans", 4, () => items.summarize()),
  };
});

/** Writes while every message between two members takes 100 ms, and their links are reset every few seconds. */
export const delay = withoutElections(async ({ cluster, links, seconds }, items) => {
  const members = cluster.nodes.filter(({ set }) => set !== "router").map(({ name }) => name);
  const writes = await underLoad(
    CALLS_IN_FLIGHT,
    () => items.insert(10, 256),
    async () => {
      for (const until = Date.now() + seconds * 1000; Date.now() < until; await sleep(5000)) {
        links.cut(members, members);
        links.heal(true);
        for (const from of members) for (const to of members) links.delay(from, to, DELAY_MS);
      }
    },
  );
  links.heal();
  return { writes };
}, true);

/** Fills a set, wipes a secondary, and has it rejoin while writes go on. */
export const rejoin = withoutElections(async (stage, items) => {
  const fill = async (): Promise<void> => {
    while (items.count < stage.megabytes * 1024) await items.insert(BATCH_DOCUMENTS, 1024);
  };
  await Promise.all([fill(), fill(), fill(), fill()]);
  await whenWhole(stage, SET);
  const primary = await stage.cluster.primary(SET);
  const [node] = stage.membersOf(SET).filter((member) => member !== primary);
  stage.note(`loaded ${items.count} documents; wiping ${node.name}`);
  await node.kill();
  await rm(node.dir, { recursive: true });
  const startedAt = performance.now();
  let rejoinSeconds = 0;
  const write = (): Promise<unknown> => (Math.random() < 0.5 ? items.increment() : items.insert(1, 256));
  const writes = await underLoad(CALLS_IN_FLIGHT, write, async () => {
    await node.start();
    await whenWhole(stage, SET, REJOIN_TIMEOUT_MS);
    rejoinSeconds = Math.round((performance.now() - startedAt) / 100) / 10;
  });
  const bySnapshot = stage.log.some((line) => line.includes("restored a snapshot"));
  return {
    megabytes: stage.megabytes,
    rejoinSeconds,
    bySnapshot,
    writesPerSecondMeanwhile: Math.round(writes / rejoinSeconds),
  };
});
