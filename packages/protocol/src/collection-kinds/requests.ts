import type { Doc } from "@sherd/document";
import type { Target } from "../collection.ts";
import type { CollectionRequest } from "../definitions.ts";
import type { ClusterTime } from "../members.ts";
import { defineMethod } from "../method.ts";
import type { Freshness, QueryContext } from "../reads.ts";

/** Replaces a collection with a capped one that has its last documents, and no index but that on `_id`. */
export const CONVERT_TO_CAPPED = defineMethod<CollectionRequest & { readonly sizeBytes: number }, null>(
  "convertToCapped",
);

/** Takes a collection id, and drops the oldest documents until the rest fit the cap. */
export const TRIM_CAPPED = defineMethod<number, null>("trimCapped");

export interface TailRequest {
  readonly target: Target;
  readonly freshness: Freshness;
  readonly context: QueryContext;
  readonly filter: Doc;
  readonly projection?: Doc;
  /** From the last reply. */
  readonly position?: Buffer;
  readonly wanted: number;
  /** How long to wait for a match, if there is none yet. */
  readonly waitMs: number;
}
export interface TailReply {
  /** Back to back. */
  readonly documents: Buffer;
  /** The key of the last document that was examined. None if the collection has always been empty. */
  readonly position?: Buffer;
  readonly time: ClusterTime;
}
/** Reads on in a capped collection. The router keeps the position, so a tail outlasts a failover and a migration. */
export const TAIL = defineMethod<TailRequest, TailReply>("tail");
