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
import { requireCollection } from "../definitions/records.ts";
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
  for (const namespace of namespacesIn(view, COLLECTIONS, database))
    await moveIfUnsharded(coordinator, namespace, to, deadline);
}

export async function moveCollection(
  coordinator: Coordinator,
  { namespace, to }: { readonly namespace: string; readonly to: string },
  deadline: number,
): Promise<void> {
  checkRecipient(coordinator.view, to);
  if (requireCollection(coordinator.view, namespace).sharded)
    throw new SherdError(Code.IllegalOperation, `${namespace} is sharded; move its chunks with moveRange`);
  await moveIfUnsharded(coordinator, namespace, to, deadline);
}

async function moveIfUnsharded(
  coordinator: Coordinator,
  namespace: string,
  to: string,
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  for (;;) {
    const chunk = unshardedChunk(view, namespace);
    if (chunk === undefined || chunk.shard === to) return;
    await locks.hold(chunkClaim(namespace, chunk.shard, to), deadline, async () => {
      checkRecipient(view, to);
      if (isCurrent(view, namespace, chunk)) await migrate(coordinator, namespace, chunk, to);
    });
  }
}
