import type { Doc } from "@sherd/document";
import { type CatalogChange, type CollectionDefinition, DEFINE_COLLECTION } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type JobKind, runJob } from "../coordinator/jobs.ts";
import { announce } from "./announce.ts";
import { dropEntries, entriesIdsOf } from "./entry-collections.ts";
import { ownersOf, redefinition, requireCollection } from "./records.ts";

/** Waits for all the work, also after some has failed, so that none outlives the lock that it runs under. */
export async function allOf(work: readonly Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === "rejected") throw result.reason;
}

/** Gives a changed definition to the shards that own the collection. */
export function publish(coordinator: Coordinator, definition: CollectionDefinition): Promise<void> {
  const owners = ownersOf(coordinator.view, definition.id);
  return allOf(owners.map((shard) => coordinator.order(shard, DEFINE_COLLECTION, { definition, ranges: [] })));
}

export function announceOnOwners(
  coordinator: Coordinator,
  id: string,
  collectionId: number,
  event: Doc,
): Promise<CatalogChange> {
  return announce(coordinator, id, ownersOf(coordinator.view, collectionId).sort(), [event]);
}

/** Brings a collection's shards up to the definition in the catalog. */
export const PUBLISH: JobKind<{
  readonly namespace: string;
  readonly event?: Doc;
  /** The collections of entries that the definition no longer has. */
  readonly droppedEntries?: readonly number[];
}> = {
  name: "publishDefinition",
  claim: ({ namespace }) => ({ exclusive: [namespace] }),
  async run(job, coordinator) {
    const { namespace, event, droppedEntries = [] } = job.state;
    // They go before shards stop keeping them, or a stale router could take a missing entry for a missing document.
    for (const id of droppedEntries) await dropEntries(coordinator, id);
    const { definition } = requireCollection(coordinator.view, namespace);
    await publish(coordinator, definition);
    await job.finish(event ? [await announceOnOwners(coordinator, job.id, definition.id, event)] : []);
  },
};

/** Changes a definition in the catalog, in one commit with `outcome`, and then on every shard. */
export function redefine(
  coordinator: Coordinator,
  definition: CollectionDefinition,
  outcome: CatalogChange | readonly CatalogChange[],
  event?: Doc,
): Promise<void> {
  const { namespace } = definition;
  const kept = entriesIdsOf(definition);
  const droppedEntries = entriesIdsOf(requireCollection(coordinator.view, namespace).definition).filter(
    (id) => !kept.includes(id),
  );
  return runJob(coordinator, PUBLISH, { namespace, event, droppedEntries }, [
    redefinition(coordinator.view, definition),
    ...[outcome].flat(),
  ]);
}
