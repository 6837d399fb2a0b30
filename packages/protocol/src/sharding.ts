// Shard keys, zones, chunks and the balancer: their catalog tables, and what routers ask of the coordinator.

import { type Doc, isNumeric, toNumber } from "@sherd/document";
import { type CollectionRecord, defineTable } from "./catalog.ts";
import type { CatalogView } from "./catalog-view.ts";
import type { KindDefinition } from "./collection.ts";
import type { CollectionRequest, Once } from "./definitions.ts";
import { defineMethod } from "./method.ts";

/** A range of shard keys as users write it. A hashed field holds the hash. */
export interface Bounds {
  readonly minBound: Doc;
  readonly maxBound: Doc;
}

export interface ZoneRange extends Bounds {
  readonly zone: string;
}
/** By namespace, ascending and disjoint. Until the collection is sharded the bounds may lack trailing fields. */
export const ZONE_RANGES = defineTable<readonly ZoneRange[]>("zoneRanges");

/** The documents of `config.settings`, by `_id`. */
export const SETTINGS = defineTable<Doc>("setting");

const DEFAULT_CHUNK_MB = 64;

/** That of the collection, or else of the cluster. */
export function chunkSizeBytesOf(view: CatalogView, collection?: CollectionRecord): number {
  if (collection?.chunkSizeBytes !== undefined) return collection.chunkSizeBytes;
  const value = view.get(SETTINGS, "chunksize")?.get("value");
  return (isNumeric(value) ? toNumber(value) : DEFAULT_CHUNK_MB) * 2 ** 20;
}

export interface ShardingEvent {
  /** Counts up from 0. */
  readonly sequence: number;
  readonly timeMs: number;
  readonly what: string;
  readonly namespace: string;
  readonly details: Doc;
}
/** The latest events, in a fixed number of rows that are used in turn. */
export const EVENTS = defineTable<ShardingEvent>("event");

// To the config primary. Each of these is safe to send again.

export interface ShardCollectionRequest extends CollectionRequest {
  readonly key: Doc;
  readonly unique: boolean;
  readonly presplitHashedZones: boolean;
  /** That of the collection, which is made if it is not there. */
  readonly kind?: KindDefinition;
}
export const SHARD_COLLECTION = defineMethod<ShardCollectionRequest, void>("shardCollection");

export const SET_SHARD_ZONE = defineMethod<
  { readonly shard: string; readonly zone: string; readonly member: boolean },
  void
>("setShardZone");

export interface ZoneRangeRequest extends Bounds {
  readonly namespace: string;
  /** Null removes the range. */
  readonly zone: string | null;
}
export const UPDATE_ZONE_RANGE = defineMethod<ZoneRangeRequest, void>("updateZoneRange");

export type ChunkSelector =
  /** The chunk that holds a document with these shard key fields. */
  | { readonly kind: "find"; readonly document: Doc }
  /** The chunk with exactly these bounds. */
  | ({ readonly kind: "bounds" } & Bounds);

export interface SplitRequest extends Once {
  readonly namespace: string;
  /** A chunk is split at its median. */
  readonly at: ChunkSelector | { readonly kind: "middle"; readonly bound: Doc };
}
export const SPLIT_CHUNK = defineMethod<SplitRequest, void>("splitChunk");

export const MERGE_CHUNKS = defineMethod<Bounds & { readonly namespace: string }, void>("mergeChunks");

export interface MoveRequest {
  readonly namespace: string;
  /** A range lies within one chunk. A bound that it lacks is chosen so that it holds at most a chunk size. */
  readonly what: ChunkSelector | ({ readonly kind: "range" } & Partial<Bounds>);
  readonly to: string;
  /** Answer only when the donor has deleted its copy. */
  readonly waitForDelete: boolean;
}
export const MOVE_RANGE = defineMethod<MoveRequest, void>("moveRange");

export const MOVE_PRIMARY = defineMethod<{ readonly database: string; readonly to: string }, void>("movePrimary");
export const MOVE_COLLECTION = defineMethod<{ readonly namespace: string; readonly to: string }, void>(
  "moveCollection",
);

export interface DrainProgress {
  readonly state: "started" | "ongoing" | "completed";
  /** Of sharded collections. */
  readonly chunks: number;
  readonly jumboChunks: number;
  readonly unshardedCollections: number;
}
export const REMOVE_SHARD = defineMethod<Once & { readonly shard: string }, DrainProgress>("removeShard");

/** Replaces or removes a setting if it is still `before`, and says whether it now is `after`. */
export const SWAP_SETTING = defineMethod<{ readonly id: string; readonly before?: Doc; readonly after?: Doc }, boolean>(
  "swapSetting",
);

/** Stopping answers once the balancer's migrations have ended. */
export const SWITCH_BALANCER = defineMethod<{ readonly on: boolean }, void>("switchBalancer");

/** What is left out stays as it is. A chunk size of 0 is the cluster's. */
export interface BalancingRequest {
  readonly namespace: string;
  readonly noBalance?: boolean | undefined;
  readonly noAutoMerge?: boolean | undefined;
  readonly chunkSizeBytes?: number | undefined;
  readonly defragments?: boolean | undefined;
}
export const CONFIGURE_BALANCING = defineMethod<BalancingRequest, void>("configureBalancing");

export interface MigrationReport extends Bounds {
  readonly namespace: string;
  readonly from: string;
  readonly to: string;
  readonly step: string;
  readonly copiedBytes: number;
  readonly totalBytes: number;
  readonly startedMs: number;
}
export interface BalancerReport {
  readonly enabled: boolean;
  readonly working: boolean;
  /** It is switched on and does nothing, although the cluster is not as it should be or it cannot tell. */
  readonly blocked: boolean;
  /** Why it works or rests, as a sentence. */
  readonly reason: string;
  readonly rounds: number;
  readonly migrations: readonly MigrationReport[];
}
export const REPORT_BALANCER = defineMethod<null, BalancerReport>("reportBalancer");

export type Violation = "draining" | "zoneViolation" | "chunksImbalance";
/** The first thing that the balancer has yet to mend in a collection. */
export const FIND_VIOLATION = defineMethod<{ readonly namespace: string }, Violation | null>("findViolation");
