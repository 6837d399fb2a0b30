import { setTimeout as sleep } from "node:timers/promises";
import { Binary, type Collection, type Document } from "mongodb";
import { Addresses, KEYS } from "../histories/addresses.ts";
import { Session } from "../histories/session.ts";
import { checkEntries, createGlobalIndex, entryCollections } from "../testing/global-indexes.ts";
import { checkHashes, onStage, type Scenario, type Stage, whenWhole } from "./stage.ts";
import { SETS, strikeUntil, TOPOLOGY } from "./storm.ts";
import { routersOf } from "./transactions.ts";

const DATABASE = "chaos";
const CLIENTS = 6;
const LONGEST_REST_MS = 60;
const OLDER_DOCUMENTS = 1500;

/** Repeats work with rests between, and gives how often it succeeded. The other attempts met a fault. */
async function keepTrying({ random }: Stage, goesOn: () => boolean, work: () => Promise<unknown>): Promise<number> {
  let successes = 0;
  for (await sleep(1000); goesOn(); await sleep(random.below(4000))) {
    successes += await work().then(
      () => 1,
      (error) => {
        if (error.code === 11000) throw error;
        return 0;
      },
    );
  }
  return successes;
}

function moveSomething({ admin, random }: Stage, entries: Collection): Promise<Document> {
  const [moveChunk, find] = random.chance(0.5)
    ? [`${DATABASE}.raced`, { k: random.below(KEYS) }]
    : [entries.namespace, { _id: new Binary(Buffer.alloc(16, random.below(256))) }];
  return admin({ moveChunk, find, to: random.pick(SETS.slice(0, 2)), maxTimeMS: 20_000 });
}

/**
 * The storm's faults, and migrations of documents and of entries, under clients that race for a few addresses. A second
 * collection has its global index dropped and built again and again, while its addresses change.
 */
export const unique: Scenario = (settings) =>
  onStage(settings, { topology: TOPOLOGY, proxies: true }, async (stage) => {
    const { admin, client, random } = stage;
    await admin({ balancerStop: 1 });
    const [raced, rebuilt] = ["raced", "rebuilt"].map((name) => client.db(DATABASE).collection<Document>(name));
    for (const { namespace } of [raced, rebuilt]) {
      await admin({ shardCollection: namespace, key: { k: 1 } });
      for (const k of [3, 6, 9]) await admin({ split: namespace, middle: { k } });
      for (const k of [0, 3, 6, 9]) await admin({ moveChunk: namespace, find: { k }, to: SETS[k % 2] });
    }
    await rebuilt.insertMany(
      Array.from({ length: OLDER_DOCUMENTS }, (_, n) => ({ n, k: n % KEYS, email: `old-${n}` })),
    );
    await createGlobalIndex(raced, { email: 1 });
    const [entries] = await entryCollections(client);
    const routers = routersOf(stage);
    const addresses = new Addresses(routers, DATABASE, "raced", entries.collectionName);
    let isStormy = true;
    const goesOn = (): boolean => isStormy;
    const changeAddresses = async (): Promise<void> => {
      const session = new Session(routers, DATABASE);
      for (let round = 0; goesOn(); await sleep(random.below(LONGEST_REST_MS))) {
        const n = random.below(OLDER_DOCUMENTS);
        await session.write({
          update: "rebuilt",
          updates: [{ q: { n, k: n % KEYS }, u: { $set: { email: `new-${round++}` } } }],
        });
      }
    };
    try {
      const storm = strikeUntil(stage, Date.now() + stage.seconds * 1000).finally(() => {
        isStormy = false;
      });
      const [faults, migrations, builds] = await Promise.all([
        storm,
        keepTrying(stage, goesOn, () => moveSomething(stage, entries)),
        keepTrying(stage, goesOn, async () => {
          await rebuilt.db.command({ dropIndexes: "rebuilt", index: "*" });
          await createGlobalIndex(rebuilt, { email: 1 });
        }),
        changeAddresses(),
        ...Array.from({ length: CLIENTS }, () => addresses.runClient(goesOn, LONGEST_REST_MS)),
      ]);
      for (const set of SETS) await whenWhole(stage, set);
      // A snapshot waits for the transactions that are still in doubt.
      for (const name of ["raced", "rebuilt"]) await new Session(routers, DATABASE).readAll(name);
      await createGlobalIndex(rebuilt, { email: 1 });
      const newest = (await entryCollections(client)).filter(({ namespace }) => namespace !== entries.namespace);
      const idOf = ({ namespace }: Collection): number => Number(namespace.split(".").at(-1));
      const [rebuiltEntries] = newest.sort((a, b) => idOf(b) - idOf(a));
      for (const { collectionName } of [entries, rebuiltEntries])
        await new Session(routers, "config").readAll(collectionName);
      if (!(await addresses.audit())) throw new Error("the last audit could not read the collections");
      await checkEntries(raced, entries, "email");
      await checkEntries(rebuilt, rebuiltEntries, "email");
      for (const set of SETS) await checkHashes(stage, set);
      return { faults, migrations, builds, ...addresses.counts };
    } finally {
      isStormy = false;
      routers.close();
    }
  });
