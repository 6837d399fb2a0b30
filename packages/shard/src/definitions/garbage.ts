import type { CompactRequest } from "@sherd/protocol";
import type { Budget } from "@sherd/runtime";
import {
  collectionSpan,
  estimateGarbage,
  indexSpan,
  type KeySpan,
  type Store,
  stateKey,
  stateSpan,
} from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import type { Staging } from "../staging/staging.ts";

type GarbageParts = Pick<Shard, "store" | "staging" | "clock" | "watchApplied" | "whilePrimary">;

/** A record here names a collection, or with a second id an index, whose keys are yet to be freed. */
const GARBAGE = stateSpan(StateKind.Garbage);
const COLLECTION_ID_AT = 2;
const INDEX_ID_AT = 6;
const NO_VALUE = Buffer.alloc(0);

const ROUND_MS = 200;
const KEYS_PER_ENTRY = 2000;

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

/** Frees the keys of dropped collections and indexes in the background. Each member's store then frees their space. */
export function collectGarbage(shard: GarbageParts): void {
  let hasWork = false;
  shard.watchApplied(GARBAGE, (_record, value) => {
    hasWork ||= value !== undefined;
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

/** The `compact` command, on this member's store. */
export async function compactCollection(
  store: Store,
  { collectionId, dryRun, leastBytes }: CompactRequest,
  budget: Budget,
): Promise<number> {
  const span = collectionSpan(collectionId);
  await store.flush();
  if (dryRun || leastBytes > 0) {
    const estimate = await estimateGarbage(store, span, budget);
    if (estimate < leastBytes) return 0;
    if (dryRun) return estimate;
  }
  const bytesBefore = store.approximateSize(span);
  await store.compact(span, budget);
  return Math.max(0, bytesBefore - store.approximateSize(span));
}
