import type { DefineOrder } from "@sherd/protocol";
import { FULL_RANGE } from "@sherd/protocol";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import { arrivalsKey, noteArrival } from "../staging/arrivals.ts";
import { markGarbage } from "./garbage.ts";

type DefinitionParts = Pick<Shard, "latest" | "staging" | "replica">;

/** Stages a new collection or a new definition, and the freeing of the indexes that it no longer has. */
export function defineCollection(shard: DefinitionParts, { definition, ranges }: DefineOrder): void {
  const known = shard.latest.get(definition.id);
  shard.latest.define(definition);
  if (known === undefined) {
    for (const { min, max } of ranges)
      shard.latest.putRange(definition.id, { min, max, documents: 0, bytes: 0, state: RangeState.Owned });
    return;
  }
  // Under its new name, the collection has no past.
  if (known.definition.namespace !== definition.namespace)
    noteArrival(shard.staging, definition.id, FULL_RANGE, shard.replica.nextTime());
  for (const { id } of known.definition.indexes) {
    if (!definition.indexes.some((index) => index.id === id)) markGarbage(shard.staging, definition.id, id);
  }
}

/** Stages that a collection is forgotten and its keys freed. This shard must never be given its id again. */
export function retireCollection(shard: DefinitionParts, collectionId: number): void {
  if (shard.latest.get(collectionId) === undefined) return;
  shard.latest.retire(collectionId);
  shard.staging.set(arrivalsKey(collectionId), undefined);
  markGarbage(shard.staging, collectionId);
}
