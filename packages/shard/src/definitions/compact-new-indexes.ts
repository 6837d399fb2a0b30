// A build writes entries in the order of the documents, so every table that it leaves spans the whole index, and each
// seek has to search all of them. Once the index is ready, each member merges its tables into one sorted run.
import { indexSpan, type KeySpan, type Store } from "@sherd/storage";
import type { Shard } from "../member/shard.ts";

/** Fewer entries than these fit one table. */
const LEAST_DOCUMENTS = 20_000;
/** LevelDB has merged most of a larger index while it was built. */
const MAX_BYTES = 1024 * 1024 * 1024;
/** Indexes that a script makes one after the other can then share a compaction. */
const DELAY_MS = 2000;

async function compactIfSmall(store: Store, span: KeySpan): Promise<void> {
  if (store.approximateSize(span) <= MAX_BYTES) await store.compact(span);
}

export function compactNewIndexes(
  shard: Pick<Shard, "store" | "clock" | "collections" | "onLayoutChange" | "onStop">,
): void {
  const { store, clock, collections } = shard;
  /** The ids of the indexes that have been seen in their build, by collection. */
  const built = new Map<number, Set<number>>();
  let cancel: (() => void) | undefined;

  function compactReady(): void {
    cancel = undefined;
    for (const [collectionId, ids] of built) {
      const collection = collections.get(collectionId);
      if (collection?.indexes.some(({ definition }) => definition.building)) continue;
      built.delete(collectionId);
      const kept = [...ids].filter((id) => collection?.indexWithId(id));
      if (collection === undefined || kept.length === 0 || collection.documentCount < LEAST_DOCUMENTS) continue;
      const { start } = indexSpan(collectionId, Math.min(...kept));
      const span = { start, end: indexSpan(collectionId, Math.max(...kept)).end };
      // The store reports its own failures, and is otherwise closing.
      compactIfSmall(store, span).catch(() => undefined);
    }
  }

  shard.onLayoutChange.add({
    before: () => undefined,
    after() {
      for (const { id, indexes } of collections.all()) {
        for (const { definition } of indexes)
          if (definition.building) built.set(id, (built.get(id) ?? new Set<number>()).add(definition.id));
      }
      if (built.size > 0) cancel ??= clock.after(DELAY_MS, compactReady);
    },
  });
  shard.onStop.add(() => cancel?.());
}
