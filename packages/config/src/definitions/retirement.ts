import {
  type CatalogChange,
  type CatalogView,
  CHUNKS,
  chunkId,
  defineTable,
  deleteRow,
  putRow,
  RETIRE_COLLECTIONS,
  SHARDS,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { allOf } from "./publish.ts";
import { ownersOf } from "./records.ts";

/** By collection id: dropped collections that leave work behind. `shards` may still hold something of it. */
const RETIRED = defineTable<{ readonly shards: readonly string[] }>("retired");

const SWEEP_TIMEOUT_MS = 2000;

/** Makes the owners of these collections refuse them from now on. */
export function retireOnOwners(coordinator: Coordinator, collectionIds: readonly number[]): Promise<void> {
  const idsByShard = new Map<string, number[]>();
  for (const id of collectionIds) {
    for (const shard of ownersOf(coordinator.view, id)) {
      if (!idsByShard.get(shard)?.push(id)) idsByShard.set(shard, [id]);
    }
  }
  return allOf([...idsByShard].map(([shard, ids]) => coordinator.order(shard, RETIRE_COLLECTIONS, ids)));
}

/** Leaves it to the background to remove a collection id's chunks and to retire it on these shards. */
export function retireLater(collectionId: number, shards: readonly string[]): CatalogChange {
  return putRow(RETIRED, String(collectionId), { shards });
}

/**
 * At most two changes that dispose of an id which its owners have retired. Other shards can have its definition and
 * orphans from a migration, and are told later, so that a drop does not wait for a shard that owns none of it.
 */
export function disposal(view: CatalogView, collectionId: number): CatalogChange[] {
  const owners = ownersOf(view, collectionId);
  const others = [...view.rows(SHARDS).keys()].filter((shard) => !owners.includes(shard));
  if (view.routing(collectionId)?.size !== 1) return [retireLater(collectionId, others)];
  return [...chunkRemovals(view, collectionId), ...(others.length > 0 ? [retireLater(collectionId, others)] : [])];
}

function chunkRemovals(view: CatalogView, collectionId: number): CatalogChange[] {
  // Highest first: what remains between two commits still starts at the lowest key, as a routing table must.
  const chunks = [...(view.routing(collectionId)?.chunks() ?? [])].reverse();
  return chunks.map(({ min }) => deleteRow(CHUNKS, chunkId(collectionId, min)));
}

export async function sweepRetired(coordinator: Coordinator): Promise<void> {
  const { view } = coordinator;
  const retired = [...view.rows(RETIRED)].map(([id, { shards }]) => ({ id: Number(id), shards }));
  await coordinator.commitInParts(retired.flatMap(({ id }) => chunkRemovals(view, id)));
  const untold = new Set(view.rows(SHARDS).keys());
  await Promise.allSettled(
    [...untold].map(async (shard) => {
      const ids = retired.filter(({ shards }) => shards.includes(shard)).map(({ id }) => id);
      if (ids.length > 0)
        await coordinator.order(shard, RETIRE_COLLECTIONS, ids, coordinator.clock.now() + SWEEP_TIMEOUT_MS);
      untold.delete(shard);
    }),
  );
  const done = retired.filter(({ shards }) => !shards.some((shard) => untold.has(shard)));
  await coordinator.commitInParts(done.map(({ id }) => deleteRow(RETIRED, String(id))));
}
