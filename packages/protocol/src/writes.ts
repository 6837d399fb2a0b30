// Inserts, updates and deletes: what routers ask of a shard's primary.
import type { Doc } from "@sherd/document";
import type { KeyRange } from "./key-range.ts";
import type { ClusterTime } from "./members.ts";
import { defineMethod } from "./method.ts";

/** An update or a delete. It touches only documents whose shard keys lie in its ranges. */
export interface Modification {
  readonly ranges: readonly KeyRange[];
  readonly filter: Doc;
  /** Operators, a replacement or a pipeline. A delete has none. */
  readonly update?: Doc | Doc[];
  readonly multi?: boolean;
  readonly upsert?: boolean;
  /** What an upsert inserts, if the router had to work that out to find its shard. */
  readonly seed?: Doc;
  readonly arrayFilters?: readonly Doc[];
  readonly constants?: Doc;
  readonly sort?: Doc;
  readonly hint?: Doc | string;
  readonly collation?: Doc;
  /** The version of the document that the outcome carries. */
  readonly returns?: "before" | "after";
  readonly projection?: Doc;
  /** The router looks elsewhere if nothing matches, so that outcome is not final. */
  readonly tentative?: boolean;
  /** That of the `PROBE_WRITE` before it. The statement is refused if a higher one has come since. */
  readonly ballot?: number;
}

/** A document to insert, with its `_id`, or a modification. */
export type Statement = Doc | Modification;

/** The outcomes that need no more than a number. They are stored in retry records, so none changes its meaning. */
export enum Plain {
  NoMatch = 0,
  Unchanged = 1,
  /** One document was inserted, changed or deleted. */
  Written = 2,
  /** The shard does not own the statement's keys, and did nothing. */
  Refused = 3,
}

export interface WriteFailure {
  readonly code: number;
  readonly message: string;
  readonly details?: Doc;
}

export interface DetailedOutcome {
  readonly matched: number;
  readonly written: number;
  /** `{_id}` of the document that an upsert made. */
  readonly upserted?: Doc;
  readonly document?: Doc;
  /** A statement over many documents may have written some before it failed. */
  readonly error?: WriteFailure;
}

export type Outcome = Plain | DetailedOutcome;

/** Names a command, so that each of its statements takes effect once however often it is sent. */
export interface RetryIdentity {
  /** 16 bytes. */
  readonly session: Buffer;
  /** Rises with each command of the session. */
  readonly txnNumber: bigint;
  /** Later statements may undo what made an earlier one fail or do nothing, so those outcomes are kept too. */
  readonly isBatch: boolean;
}

export interface WriteContext {
  readonly collectionId: number;
  readonly namespace: string;
  /** The values of the command's `let`. */
  readonly variables?: Doc;
  /** `$$NOW`. */
  readonly nowMs: number;
  /** Statements over many documents are not covered by it. */
  readonly retry?: RetryIdentity;
}

export interface WriteRequest extends WriteContext {
  readonly statements: readonly Statement[];
  /** Each statement's place in its command. */
  readonly positions: readonly number[];
  /** Stop at the first statement that fails or is refused. */
  readonly ordered: boolean;
  readonly bypassValidation?: boolean;
  /** The writes are stamped later than this. */
  readonly afterTime?: ClusterTime;
  /** How many members must have the writes, where that may be more than a majority. */
  readonly members?: number;
  /** How long to wait for the members once the statements have run. */
  readonly concernTimeoutMs?: number;
  /** Names the request for `STOP_WRITE`. */
  readonly operation?: string;
}

export interface WriteReply {
  /** For the first statements, in order. The rest have not run, and may be sent again. */
  readonly outcomes: readonly Outcome[];
  readonly time: ClusterTime;
  /** The statements ran, but the members did not confirm them. */
  readonly concernError?: WriteFailure;
}

export const WRITE = defineMethod<WriteRequest, WriteReply>("write");

/** Interrupts a running request between two documents. */
export const STOP_WRITE = defineMethod<string, void>("stopWrite");

export interface ProbeRequest extends WriteContext {
  readonly statement: Modification;
  readonly position: number;
  /** Orders the attempts at one retryable statement: only the highest may go on to write. */
  readonly ballot: number;
}

export type ProbeReply =
  | { readonly kind: "done"; readonly outcome: Outcome; readonly time: ClusterTime }
  | { readonly kind: "outbid"; readonly ballot: number }
  /** The best match: its encoded shard key, and as `sortValues` an array of what it sorts by. */
  | { readonly kind: "match"; readonly shardKey: Buffer; readonly sortValues: Doc }
  | { readonly kind: "none" };

/** Asks, before a write of one document that could lie on several shards, what the shard has for it. */
export const PROBE_WRITE = defineMethod<ProbeRequest, ProbeReply>("probeWrite");
