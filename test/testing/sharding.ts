// What the tests of chunks, zones and migration share.
import { eventually } from "./cluster.ts";

export const SHARDS = ["shard0000", "shard0001", "shard0002"];

/** Shards a collection of a database whose primary is the first shard, and gives it. */
export async function shardedCollection(cluster, namespace, key, options = {}) {
  const [database, name] = namespace.split(".");
  await cluster.admin({ enableSharding: database, primaryShard: SHARDS[0] });
  await cluster.admin({ shardCollection: namespace, key, ...options });
  return cluster.client.db(database).collection(name);
}

/** In key order. Hashes stay exact, as bigints. */
export function chunksOf(cluster, ns) {
  return cluster.client.db("config").collection("chunks").find({ ns }, { useBigInt64: true }).toArray();
}

/** The collection's entry in `shardingStatus`. */
export async function statusOf(cluster, namespace) {
  return (await cluster.admin({ shardingStatus: 1 })).collections.find((each) => each.namespace === namespace);
}

export function balanced(cluster, namespace) {
  return eventually(async () => (await cluster.admin({ balancerCollectionStatus: namespace })).balancerCompliant);
}

/** Documents of about `bytes` each, with `_id`s from `from` on. */
export function documents(count, fields, { from = 0, bytes = 300 } = {}) {
  const pad = "x".repeat(bytes - 40);
  return Array.from({ length: count }, (_, i) => ({ _id: from + i, ...fields(from + i), pad }));
}

/** Runs each piece of work over and over until `stop`, which throws the first failure. */
export function keepDoing(...works) {
  let going = true;
  const loops = works.map(async (work) => {
    for (let round = 0; going; round++) await work(round);
  });
  const ended = Promise.all(loops);
  ended.catch(() => {
    going = false;
  });
  return {
    async stop() {
      going = false;
      await Promise.allSettled(loops);
      await ended;
    },
  };
}
