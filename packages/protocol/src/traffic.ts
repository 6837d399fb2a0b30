// What shards measure of the operations that they serve. shard/src/collections/traffic.ts does the sampling.
import type { Doc } from "@sherd/document";

/** Rates are means over this long. */
export const TRAFFIC_WINDOW_MS = 15_000;

/** Load is processor time, in milliseconds per second. */
export interface RangeTraffic {
  readonly operationsPerSecond: number;
  /** The load that would leave with the range: not that of wider scans, nor of inserts under a rising or falling key. */
  readonly movableLoad: number;
}

export interface OperationRate {
  /** Exact, since the member started. A write counts once for each statement. */
  readonly total: number;
  readonly perSecond: number;
  /** From the request's arrival at the shard to its reply. Absent if none was sampled. */
  readonly meanMs?: number;
}

/** One collection on one member. */
export interface CollectionTraffic {
  readonly reads: OperationRate;
  readonly writes: OperationRate;
  readonly load: number;
  /** Set if one shard key value causes most of a busy collection's load here. */
  readonly hotKey?: { readonly value: Doc; readonly share: number };
}

/** All collections on one member. */
export interface MemberTraffic {
  readonly load: number;
  /** It has had enough operations in the last seconds for its load to matter. */
  readonly isBusy: boolean;
  /** It has been the primary for a whole window, so its rates are those of its shard. */
  readonly isComplete: boolean;
}
