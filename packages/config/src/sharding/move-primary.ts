import { Code, Doc, SherdError } from "@sherd/document";
import {
  type CatalogView,
  type ChunkRecord,
  COLLECTIONS,
  DATABASES,
  FULL_RANGE,
  namespacesIn,
  putRow,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { chunkClaim, isCurrent } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { migrate } from "./migration.ts";
import { checkRecipient } from "./move-range.ts";

/** An unsharded collection's one chunk. */
export function unshardedChunk(view: CatalogView, namespace: string): ChunkRecord | undefined {
  const collection = view.collection(namespace);
  return collection?.sharded === false ? collection.routing.find(FULL_RANGE.min) : undefined;
}

/**
 * New collections start on the new primary at once, and the unsharded ones follow it one by one. Each works wherever it
 * is, so this needs no job: running the command again moves those that are left.
 */
export async function movePrimary(
  coordinator: Coordinator,
  { database, to }: { readonly database: string; readonly to: string },
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  await locks.hold({ exclusive: [database] }, deadline, async () => {
    const record = view.get(DATABASES, database);
    if (record === undefined) throw new SherdError(Code.NamespaceNotFound, `there is no database ${database}`);
    checkRecipient(view, to);
    if (record.primary === to) return;
    const event = eventRow(coordinator, "movePrimary.commit", database, Doc.of({ from: record.primary, to }));
    await coordinator.commit([putRow(DATABASES, database, { ...record, primary: to }), event]);
  });
  for (const namespace of namespacesIn(view, COLLECTIONS, database)) {
    for (
      let chunk = unshardedChunk(view, namespace);
      chunk && chunk.shard !== to;
      chunk = unshardedChunk(view, namespace)
    ) {
      const planned = chunk;
      await locks.hold(chunkClaim(namespace, planned.shard, to), deadline, async () => {
        checkRecipient(view, to);
        if (isCurrent(view, namespace, planned)) await migrate(coordinator, namespace, planned, to);
      });
    }
  }
}
