// Changing a collection's shard key: what routers ask of the coordinator, and what they show of its progress.
import type { Doc } from "@sherd/document";
import { defineTable } from "./catalog.ts";
import type { CollectionRequest } from "./definitions.ts";
import { defineMethod } from "./method.ts";
import type { Size } from "./ranges.ts";
import type { Bounds, ZoneRange } from "./sharding.ts";

export const DEFAULT_INITIAL_CHUNKS = 90;
export const MAX_INITIAL_CHUNKS = 8192;

/** The commands that copy a collection under other keys. */
export type RekeyCommand =
  "reshardCollection" | "unshardCollection" | "refineCollectionShardKey" | "shardCollection" | "convertToCapped";

export interface ReshardingReport {
  readonly command: RekeyCommand;
  readonly key: Doc;
  readonly step: string;
  readonly copied: Size;
  readonly total: Size;
  readonly startedMs: number;
}
/** By namespace, while such a command is under way. A row is renewed about once a second. */
export const RESHARDINGS = defineTable<ReshardingReport>("resharding");

export interface ReshardRequest extends CollectionRequest {
  readonly key: Doc;
  readonly zones?: readonly ZoneRange[] | undefined;
  readonly chunkCount: number;
  /** The new shard keys of some random documents, as bounds. */
  readonly samples: readonly Doc[];
  /** The only shards that get data. Either all have bounds, or none. */
  readonly distribution?: readonly ({ readonly shard: string } & Partial<Bounds>)[] | undefined;
  /** Copies the collection although it has this key already. */
  readonly isForced: boolean;
}
export const RESHARD_COLLECTION = defineMethod<ReshardRequest, void>("reshardCollection");

export const UNSHARD_COLLECTION = defineMethod<CollectionRequest & { readonly to?: string | undefined }, void>(
  "unshardCollection",
);

export const REFINE_SHARD_KEY = defineMethod<CollectionRequest & { readonly key: Doc }, void>("refineShardKey");

/** Answers once the collection is as it was. */
export const ABORT_RESHARDING = defineMethod<{ readonly namespace: string }, void>("abortResharding");

/** Has writes paused as soon as the scan has ended, however many changes are left. */
export const HURRY_RESHARDING = defineMethod<{ readonly namespace: string }, void>("hurryResharding");
