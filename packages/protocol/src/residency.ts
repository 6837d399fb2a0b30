// Finding and removing what a shard still has of zones that it is not in. shard/src/sharding/residue.ts tells the steps.
import type { KeyRange } from "./key-range.ts";
import type { ClusterTime } from "./members.ts";
import { defineMethod } from "./method.ts";

/** One zone's part of one collection. */
export interface ZonePart {
  readonly collectionId: number;
  readonly zone: string;
  readonly ranges: readonly KeyRange[];
}

/** How much log a member has, and the time of its first entry. */
export interface HistoryExtent {
  readonly bytes: number;
  readonly sinceMs: number;
}

export interface PartResidue {
  /** Documents of a range that has left, and that are not deleted yet. */
  readonly orphans: number;
  /** Whether documents have left since the last purge, so that the tables may have their bytes. */
  readonly hasDeleted: boolean;
  /** Whether the log goes back to when they were here. */
  readonly hasHistory: boolean;
}

export interface Residue {
  /** In the order of the request. */
  readonly parts: readonly PartResidue[];
  readonly history: HistoryExtent;
  /** Folders with earlier files of this member, which only an operator deletes. */
  readonly oldFolders: readonly string[];
}

/** For any member. */
export const FIND_RESIDUE = defineMethod<readonly ZonePart[], Residue>("findResidue");

/** For the primary: a document is about to leave it for this zone, by a change of its shard key. */
export const NOTE_DEPARTURE = defineMethod<Pick<ZonePart, "collectionId" | "zone">, null>("noteDeparture");

export interface Purge {
  /** What was deleted up to this time is to go. */
  readonly time: ClusterTime;
  /** The packed records of the departures up to then. */
  readonly departures: Buffer;
}

/** For the primary. Null while it is still deleting orphans: ask again. */
export const BEGIN_PURGE = defineMethod<null, Purge | null>("beginPurge");
/** For each member. Gives the history that it has dropped. */
export const PURGE_FILES = defineMethod<Pick<Purge, "time">, HistoryExtent>("purgeFiles");
/** For the primary, once every member has purged its files. It answers when that many members have ended the purge. */
export const END_PURGE = defineMethod<Purge & { readonly memberCount: number }, null>("endPurge");
