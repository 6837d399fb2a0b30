// What is asked of shards about the ranges they own: sizes, splits, migration and re-keying.

import type { Doc, Key } from "@sherd/document";
import type { CollectionDefinition } from "./collection.ts";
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

// Migration, in the order of its steps. config/src/sharding/migration.ts tells the whole protocol.

export interface Migration extends CollectionRange {
  readonly migrationId: string;
}

/** The recipient deletes, for a short while, its orphans in the range. True once it is ready to receive. */
export const PREPARE_RECIPIENT = defineMethod<Stamped<Migration>, boolean>("prepareRecipient");

/** The donor starts to note changes. Only the member at `address` knows of them. */
export const PREPARE_DONOR = defineMethod<Stamped<Migration>, Size & { readonly address: string }>("prepareDonor");

/** `ready`: few changes are left and no multi-document write runs. `frozen`: there is nothing more, and will not be. */
export type CopyStage = "cloning" | "catchingUp" | "ready" | "frozen";

export interface PullRequest {
  readonly migrationId: string;
  readonly donorAddress: string;
  /** Go on until the range is frozen and all of it is here. */
  readonly finish: boolean;
}
/** The recipient fetches and stores for a short while or up to the next stage, and gives all that it now has. */
export const PULL_RANGE = defineMethod<PullRequest, Size & { readonly stage: CopyStage }>("pullRange");

export interface RangeBatch {
  /** Packed records of documents that were not sent before. */
  readonly documents: Buffer;
  /** Packed puts and deletes of documents that may have been. */
  readonly changes: Buffer;
  readonly retryRecords?: Buffer;
  readonly stage: CopyStage;
  /** With `frozen`: the range's size by the donor's own count. */
  readonly size?: Size;
}
/** From recipient to donor. Each batch is given once. */
export const FETCH_RANGE = defineMethod<{ readonly migrationId: string; readonly finish: boolean }, RangeBatch>(
  "fetchRange",
);

export interface MigrationOutcome extends Migration {
  readonly committed: boolean;
}
/** The donor gives the range up, or thaws it. It answers with the time at which that was done. */
export const SETTLE_DONOR = defineMethod<Stamped<MigrationOutcome>, number>("settleDonor");

/** The recipient owns the range, with writes stamped after `donorTime`, or deletes it. */
export const SETTLE_RECIPIENT = defineMethod<Stamped<MigrationOutcome & { readonly donorTime: number }>, void>(
  "settleRecipient",
);

/** Waits a short while, and says whether the shard has deleted all that it gave away of the range. */
export const AWAIT_DELETION = defineMethod<CollectionRange, boolean>("awaitDeletion");

// Re-keying: one shard copies an unsharded collection under a new id and shard key.

export interface Rekeying {
  readonly fromId: number;
  readonly definition: CollectionDefinition;
}

/** Retires a collection id unless it has documents, and says whether it is gone. */
export const RETIRE_IF_EMPTY = defineMethod<Stamped<number>, boolean>("retireIfEmpty");

/** Copies for a short while; writes reach both copies from the first call on. True once all is copied. */
export const COPY_REKEYED = defineMethod<Stamped<Rekeying>, boolean>("copyRekeyed");

/** In one step the new copy takes the place of the old, or with `committed` false is given up. */
export const SETTLE_REKEYING = defineMethod<Stamped<Rekeying & { readonly committed: boolean }>, void>(
  "settleRekeying",
);
