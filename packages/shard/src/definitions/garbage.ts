import { collectionSpan, indexSpan, type KeySpan, stateKey, stateSpan } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import type { Staging } from "../staging/staging.ts";

type GarbageParts = Pick<Shard, "store" | "staging" | "clock" | "log" | "watchApplied" | "whilePrimary">;

/** A record here names a collection, or with a second id an index, whose keys are yet to be freed. */
const GARBAGE = stateSpan(StateKind.Garbage);
const COLLECTION_ID_AT = 2;
const INDEX_ID_AT = 6;
const NO_VALUE = Buffer.alloc(0);

const ROUND_MS = 200;
const KEYS_PER_ENTRY = 2000;
/** Smaller spans are left to LevelDB's own compactions. */
const COMPACT_FROM_BYTES = 4 * 1024 * 1024;

function spanOf(record: Buffer): KeySpan {
  const collectionId = record.readUInt32BE(COLLECTION_ID_AT);
  return record.length > INDEX_ID_AT
    ? indexSpan(collectionId, record.readUInt32BE(INDEX_ID_AT))
    : collectionSpan(collectionId);
}

/** Stages that the keys of a collection, or of one index, are to be freed. Nothing may write them again. */
export function markGarbage(staging: Staging, collectionId: number, indexId?: number): void {
  staging.batch.put(stateKey(StateKind.Garbage, collectionId, ...(indexId === undefined ? [] : [indexId])), NO_VALUE);
}

/** Deletes through the log, so that all members keep the same state. Many small collections share one entry. */
async function freeAll({ store, staging }: GarbageParts, signal: AbortSignal): Promise<void> {
  const { epoch } = staging;
  let stagedKeys = 0;
  for await (const records of store.pages(GARBAGE, { keysOnly: true })) {
    for (const record = records.cursor(); record.next(); ) {
      for await (const page of store.pages(spanOf(record.key()), {
        keysOnly: true,
        limit: KEYS_PER_ENTRY,
        fillCache: false,
      })) {
        signal.throwIfAborted();
        staging.check(epoch);
        const { batch } = staging;
        for (const cursor = page.cursor(); cursor.next(); ) batch.delete(cursor.key());
        stagedKeys += page.count;
        if (stagedKeys < KEYS_PER_ENTRY) continue;
        stagedKeys = 0;
        await staging.commit();
      }
      staging.check(epoch);
      staging.batch.delete(record.key());
    }
  }
  await staging.commit();
}

/** Frees the keys of dropped collections and indexes in the background, and then their space on each member's disk. */
export function collectGarbage(shard: GarbageParts): void {
  const { store, log } = shard;
  let hasWork = false;
  shard.watchApplied(GARBAGE, (record, value) => {
    hasWork ||= value !== undefined;
    if (value !== undefined || store.approximateSize(spanOf(record)) < COMPACT_FROM_BYTES) return;
    store.compact(spanOf(record)).catch((error) => log.warn({ err: error }, "could not compact freed keys"));
  });
  shard.whilePrimary(async (signal) => {
    for (hasWork = true; ; ) {
      await shard.clock.sleep(ROUND_MS, signal);
      if (!hasWork) continue;
      hasWork = false;
      await freeAll(shard, signal);
    }
  });
}
