// Sherd and MongoDB in the same shape, with the same cache for each process that holds data.
import { startCluster } from "@sherd/cli";
import { MongoClient } from "mongodb";
import { startMongodb } from "../../test/testing/mongodb-server.ts";
import { startOneProcess } from "../one-process.ts";
import type { Target } from "./suite.ts";

const CACHE_MB = 1024;

interface Started {
  readonly uri: string;
  readonly pids: readonly number[];
  stop(): Promise<void>;
}

interface Deployment {
  readonly isSharded: boolean;
  readonly Sherd: () => Promise<Started>;
  readonly MongoDB: () => Promise<Started>;
}

export type ServerName = "Sherd" | "MongoDB";

export const DEPLOYMENTS: Readonly<Record<string, Deployment>> = {
  "one-node": {
    isSharded: false,
    Sherd: () => startOneProcess(CACHE_MB).then((node) => ({ ...node, pids: [node.pid] })),
    MongoDB: () => startMongodb({ cacheMb: CACHE_MB }),
  },
  "two-shards": {
    isSharded: true,
    Sherd: async () => {
      const { uri, nodes, stop } = await startCluster({ shards: 2, cacheMb: CACHE_MB });
      return { uri, stop, pids: nodes.map(({ pid }) => pid as number) };
    },
    MongoDB: () => startMongodb({ shards: 2, cacheMb: CACHE_MB }),
  },
};

export interface Server extends Started {
  readonly name: ServerName;
  readonly version: string;
  /** A database of its own for each suite. */
  target(suite: string, size: number): Target;
}

export async function startServer(name: ServerName, deployment: Deployment): Promise<Server> {
  const { uri, pids, stop } = await deployment[name]();
  const client = new MongoClient(uri, { w: "majority", journal: true });
  const admin = client.db("admin");
  const { version } = await admin.command({ buildInfo: 1 });
  return {
    name,
    version,
    uri,
    pids,
    target: (suite, size) => ({
      db: client.db(suite),
      uri,
      size,
      async shard(collection, key) {
        if (deployment.isSharded) await admin.command({ shardCollection: `${suite}.${collection}`, key });
      },
    }),
    stop: () => client.close().finally(stop),
  };
}
