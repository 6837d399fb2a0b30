import {
  ANY_MEMBER,
  type CatalogView,
  COLLECTIONS,
  type CollectionLoad,
  MEASURE_RANGES,
  type RoutedCollection,
  SHARDS,
} from "@sherd/protocol";
import { SetUnavailableError } from "@sherd/transport";
import type { Cluster } from "./cluster.ts";

/** By shard name: what it reports of each collection, or why it did not. */
export type Loads = ReadonlyMap<string, readonly CollectionLoad[] | SetUnavailableError>;

/** In the order of their names. */
export function allCollections(view: CatalogView): RoutedCollection[] {
  return [...view.rows(COLLECTIONS).keys()].sort().flatMap((namespace) => view.collection(namespace) ?? []);
}

export function shardedCollections(view: CatalogView): RoutedCollection[] {
  return allCollections(view).filter(({ sharded }) => sharded);
}

/** Asks every shard, in the order of their names. */
export async function measureLoads(
  cluster: Cluster,
  collections: readonly RoutedCollection[],
  deadline: number,
): Promise<Loads> {
  const ids = collections.map(({ definition }) => definition.id);
  const answers = [...cluster.catalog.view.rows(SHARDS).keys()].sort().map(async (name) => {
    try {
      const options = { deadline, idempotent: true, preference: ANY_MEMBER };
      return [name, await cluster.shards.get(name).call(MEASURE_RANGES, ids, options)] as const;
    } catch (error) {
      if (error instanceof SetUnavailableError) return [name, error] as const;
      throw error;
    }
  });
  return new Map<string, CollectionLoad[] | SetUnavailableError>(await Promise.all(answers));
}
