// What is asked of shards about the ranges they own: sizes, splits and orphans. copies.ts has the moving of documents.

import type { Doc, Key } from "@sherd/document";
import type { KeyRange } from "./key-range.ts";
import { defineMethod } from "./method.ts";
import type { Stamped } from "./shard-definitions.ts";
import type { CollectionTraffic, MemberTraffic, RangeTraffic } from "./traffic.ts";

export interface Size {
  readonly documents: number;
  /** Of the documents' BSON. */
  readonly bytes: number;
}

export const NO_SIZE: Size = { documents: 0, bytes: 0 };

export function totalSize(sizes: Iterable<Size>): Size {
  let [documents, bytes] = [0, 0];
  for (const size of sizes) {
    documents += size.documents;
    bytes += size.bytes;
  }
  return { documents, bytes };
}

export interface CollectionRange extends KeyRange {
  readonly collectionId: number;
}

export interface MeasuredRange extends KeyRange, Size, Partial<RangeTraffic> {
  /** It is arriving. Between a migration's commit and its end, this is the only record of the chunk. */
  readonly isIncoming?: boolean;
}

export interface CollectionLoad {
  /** Ascending. A chunk is one of these or, after a split or merge was cut short, several. */
  readonly ranges: readonly MeasuredRange[];
  /** Absent if the member has served nothing of the collection. */
  readonly traffic?: CollectionTraffic;
  readonly member: MemberTraffic;
  /** What the shard has given away and not yet deleted. */
  readonly orphans: Size;
  /** Set if the shard keys of this shard's inserts nearly always go one way. */
  readonly trend?: "rising" | "falling";
}
/** For each collection id, in order. One that the shard does not have is empty. Any member answers. */
export const MEASURE_RANGES = defineMethod<readonly number[], CollectionLoad[]>("measureRanges");

/** Counts the documents of a range that the shard owns. */
export const COUNT_RANGE = defineMethod<CollectionRange, Size>("countRange");

/** The shard key of a range's first document. Any member answers. */
export const FIRST_BOUND = defineMethod<CollectionRange, Doc | null>("firstBound");

/**
 * Bounds that cut an owned range into up to `pieces` with about as many documents each, none of them empty. There are
 * none if it has fewer than two key values.
 */
export const FIND_SPLIT_BOUNDS = defineMethod<CollectionRange & { readonly pieces: number }, Doc[]>("findSplitBounds");

/** The bound that cuts off a part of the range whose movable load is nearest to `load`. None if its traffic has one key. */
export const DIVIDE_TRAFFIC = defineMethod<
  CollectionRange & { readonly load: number },
  { readonly bound: Doc; readonly partLoad: number } | null
>("divideTraffic");

/** Has the shard keep separate counts on either side of each key. It comes before the split in the catalog. */
export const CUT_RANGES = defineMethod<Stamped<{ readonly collectionId: number; readonly keys: readonly Key[] }>, void>(
  "cutRanges",
);

/** Has the shard keep one count for the range. It comes after the merge in the catalog. */
export const JOIN_RANGES = defineMethod<Stamped<CollectionRange>, void>("joinRanges");

/** Waits a short while, and says whether the shard has deleted all that it gave away of the range. */
export const AWAIT_DELETION = defineMethod<CollectionRange, boolean>("awaitDeletion");

/** Retires a collection id unless it has documents, and says whether it is gone. */
export const RETIRE_IF_EMPTY = defineMethod<Stamped<number>, boolean>("retireIfEmpty");
