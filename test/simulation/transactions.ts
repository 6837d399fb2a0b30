import { Appenders, LISTS } from "../histories/appenders.ts";
import { Bank } from "../histories/bank.ts";
import type { Routers } from "../histories/session.ts";
import { Watcher } from "../histories/watcher.ts";
import { Administrator } from "./administrator.ts";
import type { SimulatedCluster } from "./cluster.ts";
import { Ownership } from "./ownership.ts";
import type { Scenario, Workload } from "./simulate.ts";

const [DATABASE, COLLECTION] = ["sim", "rows"];
const CLIENTS = 4;
const LONGEST_REST_MS = 30;

function routersOf(cluster: SimulatedCluster): Routers {
  return {
    count: cluster.routers.length,
    random: cluster.random,
    send: (router, database, command) => cluster.command(database, command, cluster.routers[router]),
    sleep: (delayMs) => cluster.clock.sleep(delayMs),
  };
}

async function runClients(cluster: SimulatedCluster, clients: Appenders | Bank): Promise<void> {
  await Promise.all(Array.from({ length: CLIENTS }, () => clients.runClient(() => cluster.isStormy, LONGEST_REST_MS)));
}

function appending(cluster: SimulatedCluster, level: "snapshot" | "serializable"): Workload {
  const appenders = new Appenders(routersOf(cluster), DATABASE, COLLECTION, level);
  return {
    async prepare() {
      await cluster.require(DATABASE, { createIndexes: COLLECTION, indexes: [{ key: { group: 1 }, name: "group" }] });
    },
    run: () => runClients(cluster, appenders),
    async check() {
      const { committed, aborted, unknown, writeSkew } = await appenders.check();
      for (const [name, count] of Object.entries({ committed, aborted, unknown, writeSkews: writeSkew ? 1 : 0 }))
        cluster.counts[`${level}.${name}`] = count;
    },
  };
}

function banking(cluster: SimulatedCluster): Workload {
  const bank = new Bank(routersOf(cluster), DATABASE, COLLECTION);
  return {
    prepare: async () => void (await cluster.require(DATABASE, bank.opening)),
    run: () => runClients(cluster, bank),
    async check() {
      await bank.check();
      Object.assign(cluster.counts, bank.counts);
    },
  };
}

/** Spreads the collection over two shards at the start, so that most runs commit across shards. */
function spreading(cluster: SimulatedCluster): Workload {
  return {
    async prepare() {
      for (const [i, k] of [0, LISTS - 1].entries())
        await cluster.command("admin", {
          moveChunk: `${DATABASE}.${COLLECTION}`,
          find: { k },
          to: cluster.shardNames[i],
        });
    },
    async check() {
      const report = await cluster.require(DATABASE, { validate: COLLECTION });
      if (!report.valid) throw new Error(`indexes and counts: ${JSON.stringify(report)}`);
      await cluster.until(() => cluster.nodes.every(({ shard }) => !shard?.locks.keyBytes));
    },
  };
}

/** One of three workloads, while its collection moves, splits and is redefined. */
export const transactions: Scenario = (cluster) => {
  const kind = cluster.random.pick(["snapshot", "serializable", "bank"] as const);
  return [
    new Ownership(cluster),
    // A move aborts the transactions that it meets, so it needs rests in which some can commit.
    new Administrator(cluster, DATABASE, COLLECTION, LISTS, cluster.random.pick([100, 500])),
    kind === "bank" ? banking(cluster) : appending(cluster, kind),
    spreading(cluster),
  ];
};

/** The same, with a change stream on the collection. */
export const streams: Scenario = (cluster) => {
  cluster.limits.history = { ageMs: 600_000, bytes: 100_000_000 };
  const watcher = new Watcher(routersOf(cluster), DATABASE, COLLECTION);
  const watching: Workload = {
    prepare: () => watcher.open(),
    run: () => watcher.run(() => cluster.isStormy),
    async check() {
      await watcher.check();
      Object.assign(cluster.counts, watcher.counts);
    },
  };
  return [...transactions(cluster), watching];
};
