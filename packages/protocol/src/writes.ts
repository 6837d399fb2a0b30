// Inserts, updates and deletes: what routers ask of a shard's primary.

import { Code, Doc, type Key, SherdError } from "@sherd/document";
import type { EntryChange } from "./global-indexes.ts";
import type { KeyRange } from "./key-range.ts";
import type { ClusterTime } from "./members.ts";
import { defineMethod } from "./method.ts";
import type { Participation } from "./transactions.ts";

/** An update or a delete. It touches only documents whose shard keys lie in its ranges. */
export interface Modification {
  readonly ranges: readonly KeyRange[];
  readonly filter: Doc;
  /** Operators, a replacement or a pipeline. A delete has none. */
  readonly update?: Doc | Doc[];
  readonly multi?: boolean;
  /** With `multi`: only these documents are tried, each given by its `_id` and the fields of its shard key. */
  readonly among?: readonly Doc[];
  /** The collection was resharded in the middle of a write of many. Only documents in these ranges of the old key are left. */
  readonly leftOver?: { readonly key: Doc; readonly ranges: readonly KeyRange[] } | undefined;
  readonly upsert?: boolean;
  /** What an upsert inserts, if the command says so or the router had to work it out to find its shard. */
  readonly seed?: Doc;
  readonly arrayFilters?: readonly Doc[];
  readonly constants?: Doc;
  readonly sort?: Doc;
  readonly hint?: Doc | string;
  readonly collation?: Doc;
  /** An empty timestamp in a replacement is stored as it is, not as the present one. */
  readonly keepsEmptyTimestamps?: boolean;
  /**
   * If set, the statement touches no document. The note becomes its outcome's `document`, and goes into the retry record.
   * The `_id` in `filter` stands for every field of the shard key, which gives each note one home.
   */
  readonly note?: Doc;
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
export enum SimpleOutcome {
  NoMatch = 0,
  Unchanged = 1,
  /** One document was inserted, changed or deleted. */
  Written = 2,
  /** The shard does not own the statement's keys, or a global index calls for a transaction. It did nothing. */
  Refused = 3,
}

export interface WriteFailure {
  readonly code: number;
  readonly message: string;
  readonly details?: Doc;
}

export function failureOf({ code, message, details }: SherdError): WriteFailure {
  return { code, message, details };
}

/** A majority has the write, but the other members that its concern asks for did not confirm it within `wtimeout`. */
export function concernTimeout(message: string): SherdError {
  return new SherdError(Code.WriteConcernTimeout, message, Doc.of({ errInfo: Doc.of({ wtimeout: true }) }));
}

/** Such a failure is the command's, not the statement's: even an unordered batch ends with it. */
export function isInterruption({ code }: WriteFailure): boolean {
  return code === Code.MaxTimeMSExpired || code === Code.Interrupted;
}

export interface DetailedOutcome {
  readonly matched: number;
  readonly written: number;
  /** `{_id}` of the document that an upsert made. */
  readonly upserted?: Doc;
  readonly document?: Doc;
  /** What an update in a transaction made of a document whose shard key it changed. The router must insert it. */
  readonly moved?: Doc;
  /** A statement over many documents may have written some before it failed. */
  readonly error?: WriteFailure;
}

export type WriteOutcome = SimpleOutcome | DetailedOutcome;

export function failedOutcome(error: SherdError): DetailedOutcome {
  return { matched: 0, written: 0, error: failureOf(error) };
}

export function errorIn(outcome: WriteOutcome): WriteFailure | undefined {
  return typeof outcome === "number" ? undefined : outcome.error;
}

/** An inserted document counts as matched, and an upserted one does not. */
export function matchedIn(outcome: WriteOutcome): number {
  if (typeof outcome !== "number") return outcome.matched;
  return outcome === SimpleOutcome.Unchanged || outcome === SimpleOutcome.Written ? 1 : 0;
}

/** An upserted document is not counted. */
export function writtenIn(outcome: WriteOutcome): number {
  if (typeof outcome !== "number") return outcome.written;
  return outcome === SimpleOutcome.Written ? 1 : 0;
}

/** Names a command, so that each of its statements takes effect once however often it is sent. */
export interface RetryIdentity {
  /** 16 bytes. */
  readonly session: Buffer;
  /** Rises with each command of the session. */
  readonly txnNumber: bigint;
  /** Later statements may undo what made an earlier one fail or do nothing, so those outcomes are kept too. */
  readonly isBatch: boolean;
}

export interface WriteOptions {
  readonly collectionId: number;
  readonly namespace: string;
  /** The values of the command's `let`. */
  readonly variables?: Doc;
  readonly bypassValidation?: boolean;
  /** `$$NOW`. */
  readonly nowMs: number;
  readonly retry?: RetryIdentity;
  /** The writes then stay with the transaction. With `retry` too, its commit records the outcome of its one statement. */
  transaction?: Participation;
}

/** Those of one command's statements that go to one shard. */
export interface CommandPart extends WriteOptions {
  readonly statements: readonly Statement[];
  /** Each statement's place in its command. */
  readonly positions: readonly number[];
  /** Stop at the first statement that fails or is refused. */
  readonly ordered: boolean;
  /** These are the inserts that `CHECK_INSERTS` has passed. The session's reservation ends with them. */
  readonly isChecked?: boolean;
}

export interface WriteRequest {
  /**
   * Run in order. Where there are several, each has one statement of one document, and one that would have to wait is
   * left out, so that it holds up no other.
   */
  readonly parts: readonly CommandPart[];
  /** The writes are stamped later than this. */
  readonly afterTime?: ClusterTime;
  /** How many members must have the writes, where that may be more than a majority. */
  readonly members?: number;
  /** How long to wait for those members once a majority has the writes. */
  readonly concernTimeoutMs?: number;
  /** Names the request for `STOP_WRITE`. */
  readonly operation?: string;
}

/** What the searches of one part of a request have done. */
export interface SearchWork {
  /** The leaves of the first plan, in a line. */
  readonly plan: string;
  keysExamined: number;
  documentsExamined: number;
}

export interface WriteReply {
  /** For each part that has searched. Absent if none has. */
  readonly searches?: readonly (SearchWork | undefined)[];
  /** For each part, those of its first statements. The rest have not run, and may be sent again. */
  readonly outcomes: readonly (readonly WriteOutcome[])[];
  readonly time: ClusterTime;
  /** The writes are committed, but fewer members than were asked for have confirmed them. */
  readonly concernError?: WriteFailure;
  /** In a transaction: what the router must write to global indexes before it commits. */
  readonly entryChanges?: readonly EntryChange[];
}

export const WRITE = defineMethod<WriteRequest, WriteReply>("write");

/** Interrupts a running request between two documents. */
export const STOP_WRITE = defineMethod<string, void>("stopWrite");

export interface ProbeRequest extends WriteOptions {
  readonly statement: Modification;
  readonly position: number;
  /** Orders the attempts at one retryable statement: only the highest may go on to write. */
  readonly ballot: number;
}

export type ProbeReply =
  | { readonly kind: "done"; readonly outcome: WriteOutcome; readonly time: ClusterTime }
  | { readonly kind: "outbid"; readonly ballot: number }
  | { readonly kind: "failed"; readonly outcome: WriteOutcome }
  | { readonly kind: "refused" }
  /** The best match: its encoded shard key, and `{values}` with what it sorts by. */
  | { readonly kind: "match"; readonly shardKey: Key; readonly sortValues: Doc }
  | { readonly kind: "none" };

/** Asks, before a write of one document that could lie on several shards, what the shard has for it. */
export const PROBE_WRITE = defineMethod<ProbeRequest, ProbeReply>("probeWrite");

/** How long a shard keeps other writers away from the keys that it has checked. */
export const RESERVATION_MS = 5000;

export interface CheckRequest extends WriteOptions {
  readonly retry: RetryIdentity;
  readonly documents: readonly Doc[];
  readonly positions: readonly number[];
}

export interface CheckReply {
  /** How many of the first documents are sure to be inserted. The next may fail, or may only have to wait. */
  readonly passed: number;
  /** The positions of those that an earlier attempt at the command has inserted. */
  readonly stored: readonly number[];
}

/** Tries inserts without making them, and reserves their keys in place of any that the session had reserved. */
export const CHECK_INSERTS = defineMethod<CheckRequest, CheckReply>("checkInserts");
