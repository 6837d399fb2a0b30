import { Code, compareKeys, SherdError, timeLimitExpired } from "@sherd/document";
import { type CollectionRange, type KeyRange, type Size, totalSize } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { documentSpan, type KeySpan } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import type { Collections } from "../collections/collections.ts";
import { type OwnedRange, RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import type { LatestState } from "../staging/latest-state.ts";

export type CountParts = Pick<Shard, "store" | "collections" | "staging" | "clock">;

export function spanOf({ collectionId, min, max }: CollectionRange): KeySpan {
  return documentSpan(collectionId, min, max);
}

/** The collection, if the shard owns this range of it. */
export function owning(collections: Collections, range: CollectionRange): Collection {
  const collection = collections.get(range.collectionId);
  if (collection?.ranges.owns([range])) return collection;
  throw new SherdError(Code.StaleConfig, "this shard does not own that range");
}

/** The records that overlap a range, which must have been cut at its bounds. */
export function recordsOf(collections: Collections, range: CollectionRange): OwnedRange[] {
  const records = collections.get(range.collectionId)?.ranges.overlapping(range) ?? [];
  if (records.every((record) => isWithin(record, range))) return records;
  throw new SherdError(Code.ConflictingOperationInProgress, "this shard's ranges do not end at that range's bounds");
}

function isWithin(inner: KeyRange, outer: KeyRange): boolean {
  return compareKeys(outer.min, inner.min) <= 0 && compareKeys(inner.max, outer.max) <= 0;
}

/** Records that lie wholly in the range know their size; the two at its ends may need a scan. */
export async function countRange(shard: CountParts, range: CollectionRange, deadline: number): Promise<Size> {
  shard.staging.check();
  const records = owning(shard.collections, range).ranges.overlapping(range);
  let { documents, bytes } = totalSize(records.filter((record) => isWithin(record, range)));
  for (const { min, max } of records.filter((record) => !isWithin(record, range))) {
    const start = compareKeys(min, range.min) > 0 ? min : range.min;
    const end = compareKeys(max, range.max) < 0 ? max : range.max;
    for await (const page of shard.store.pages(documentSpan(range.collectionId, start, end))) {
      if (shard.clock.now() >= deadline) throw timeLimitExpired();
      documents += page.count;
      for (const cursor = page.cursor(); cursor.next(); ) bytes += cursor.valueEnd - cursor.valueStart;
    }
  }
  // A range that left during the scan may have been partly deleted.
  owning(shard.collections, range);
  return { documents, bytes };
}

/** Stages one record in place of those in the range. */
export function joinRanges(latest: LatestState, range: CollectionRange): void {
  const { collectionId, min, max } = range;
  owning(latest, range);
  const records = recordsOf(latest, range);
  invariant(
    records.every(({ state }) => state === RangeState.Owned),
    "ranges are not joined while one of them migrates",
  );
  for (const record of records.slice(1).reverse()) latest.deleteRange(collectionId, record.min);
  latest.putRange(collectionId, { min, max, ...totalSize(records), state: RangeState.Owned });
}
