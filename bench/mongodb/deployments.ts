// Sherd and MongoDB in the same shape, with the same cache for each process that holds data.
import { startCluster } from "@sherd/cli";
import { MongoClient } from "mongodb";
import { startMongodb } from "../../test/testing/mongodb-server.ts";
import { startOneProcess } from "../one-process.ts";
import type { Target } from "./suite.ts";

interface Started {
  readonly uri: string;
  readonly pids: readonly number[];
  stop(): Promise<void>;
}

/** With no shards, it is `sherd start` beside a replica set of one. */
interface Deployment {
  readonly shards: number;
  readonly replicas: number;
}

export type ServerName = "Sherd" | "MongoDB";

export const DEPLOYMENTS: Readonly<Record<string, Deployment>> = {
  "one-node": { shards: 0, replicas: 1 },
  "two-shards": { shards: 2, replicas: 1 },
  "sets-of-three": { shards: 2, replicas: 3 },
};

async function startSherd({ shards, replicas }: Deployment, cacheMb: number): Promise<Started> {
  if (shards === 0) return startOneProcess(cacheMb).then((node) => ({ ...node, pids: [node.pid] }));
  const { uri, nodes, stop } = await startCluster({ shards, replicas, cacheMb });
  return { uri, stop, pids: nodes.map(({ pid }) => pid as number) };
}

export interface Server extends Started {
  readonly name: ServerName;
  readonly version: string;
  /** A database of its own for each suite. */
  target(suite: string, size: number): Target;
}

export async function startServer(name: ServerName, deployment: Deployment, cacheMb: number): Promise<Server> {
  const { uri, pids, stop } = await (name === "Sherd"
    ? startSherd(deployment, cacheMb)
    : startMongodb({ ...deployment, cacheMb }));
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
        if (deployment.shards > 0) await admin.command({ shardCollection: `${suite}.${collection}`, key });
      },
    }),
    stop: () => client.close().finally(stop),
  };
}
