import { Doc, integer } from "@sherd/document";
import type { Groups, Sample } from "@sherd/query";
import type { Target } from "./collection.ts";
import type { KeyRange } from "./key-range.ts";
import type { ClusterTime } from "./members.ts";
import { defineMethod } from "./method.ts";
import type { Participation } from "./transactions.ts";

/** What a member must be, and must have applied, to answer. All that a member has applied is on a majority's disks. */
export interface Freshness {
  /** A `confirmedPrimary` first asks a majority whether it still is the primary. */
  readonly member: "any" | "primary" | "confirmedPrimary";
  readonly afterTime?: ClusterTime;
}

export const FROM_PRIMARY: Freshness = { member: "primary" };

/** What a query means the same by on every node. */
export interface QueryContext {
  /** The collation in force, whether it is the command's or the collection's. Absent for the simple one. */
  readonly collation?: Doc;
  /** The values of `let`. */
  readonly variables?: Doc;
  readonly nowMs: number;
  /** `$$USER_ROLES`; absent if no one is logged in. */
  readonly userRoles?: Doc[];
  /** Whose ration of worker threads the read takes from. */
  readonly user?: string;
  readonly allowDiskUse: boolean;
}

/** What `find` makes of each document. */
export interface ResultShape {
  readonly projection?: Doc;
  readonly returnKey?: boolean;
  readonly showRecordId?: boolean;
  /** Each result is `{key: [its sort values], document}`, so that the router can merge whatever the projection hides. */
  readonly withSortKey?: boolean;
}

export interface FindQuery extends ResultShape {
  readonly kind: "find";
  readonly filter: Doc;
  readonly sort?: Doc;
  readonly hint?: string | Doc;
  readonly min?: Doc;
  readonly max?: Doc;
  readonly skip?: number;
  readonly limit?: number;
}

/** A skip and a limit as stages. */
export function windowStages(skip: number | undefined, limit: number | undefined): Doc[] {
  return [...(skip ? [Doc.of({ $skip: integer(skip) })] : []), ...(limit ? [Doc.of({ $limit: integer(limit) })] : [])];
}

export interface PipelineQuery {
  readonly kind: "pipeline";
  /** None of them needs the cluster. They may include internal stages. */
  readonly stages: readonly Doc[];
  readonly hint?: string | Doc;
  /** The whole pipeline needs only one document of each of these groups, which the shard's part may not show. */
  readonly groups?: Groups;
  /** Set by a shard whose plan picks the documents for a leading `$sample`. */
  readonly sample?: Sample;
}

/** Gives one document `{n}`, or none for zero. */
export interface CountQuery {
  readonly kind: "count";
  readonly filter: Doc;
  readonly hint?: string | Doc;
  /** Counting may stop here. */
  readonly limit?: number;
}

export type Query = FindQuery | PipelineQuery | CountQuery;

export interface ReadRequest {
  /** Chosen by the router, so that it can stop a read that has not answered yet. */
  readonly readId: number;
  readonly target: Target;
  readonly freshness: Freshness;
  readonly context: QueryContext;
  readonly query: Query;
  /** How many documents are wanted for now; the reply may have more or fewer. Absent for as many as suit the shard. */
  readonly wanted?: number;
  /** Every reply then has an `explanation`. With `plan`, nothing is read. */
  readonly explain?: "plan" | "execution";
  /** It then sees the transaction's snapshot and writes. */
  readonly transaction?: Participation;
  /** It then sees the documents as they were at this time. */
  readonly atTime?: ClusterTime;
}

export interface ReadExplanation {
  readonly member: string;
  /** A tree of stages in MongoDB's shape. */
  readonly winningPlan: Doc;
  readonly rejectedPlans: readonly Doc[];
  /** The winning plan with the work of each stage so far. Absent if nothing was read. */
  readonly executionStages?: Doc;
  /** What a pipeline runs on the documents that the plan finds. */
  readonly stages: readonly Doc[];
}

export interface ReadReply {
  /** Documents back to back. */
  readonly documents: Buffer;
  /** The address of the member that holds the rest. Absent at the end. */
  readonly restAt?: string;
  readonly time: ClusterTime;
  /** The leaves of the plan, in a line. */
  readonly plan?: string;
  /** These count all work so far. */
  readonly keysExamined?: number;
  readonly documentsExamined?: number;
  readonly explanation?: ReadExplanation;
}

/** A read that opens gives each document of its ranges once, wherever they move meanwhile. */
export const OPEN_READ = defineMethod<ReadRequest, ReadReply>("openRead");

/** A find like the last whole request before it, but for these. Without ranges, it has that request's. */
export type RepeatedRead = readonly [readId: number, filter: Doc, ranges: readonly KeyRange[] | undefined];
/** The reads that were ready in one turn of a router. All are `FROM_PRIMARY`. */
export type OpenReadsRequest = readonly (ReadRequest | RepeatedRead)[];
/**
 * A read that fails, or whose reply would hold up the others, gets null and is sent again with `OPEN_READ`. If it has
 * begun, that call joins it.
 */
export const OPEN_READS = defineMethod<OpenReadsRequest, readonly (ReadReply | null)[]>("openReads");
export const CONTINUE_READ = defineMethod<{ readonly readId: number; readonly wanted?: number }, ReadReply>(
  "continueRead",
);
export const CLOSE_READ = defineMethod<number, void>("closeRead");

/** Routers name their open reads this often. A member closes one that it has not heard of for five times as long. */
export const KEEP_READS_MS = 60_000;
export const KEEP_READS = defineMethod<readonly number[], void>("keepReads");

export interface ReportedPlan {
  readonly shape: string;
  readonly method: string;
  readonly indexes: readonly string[];
  readonly createdMs: number;
  readonly cost: number;
  readonly hits: number;
}
/** The plan cache of a collection, by its id. */
export const REPORT_PLANS = defineMethod<number, { readonly address: string; readonly plans: readonly ReportedPlan[] }>(
  "reportPlans",
);

export interface ClearPlansRequest {
  readonly collectionId: number;
  /** Only the plans for this shape are dropped. */
  readonly query?: { readonly filter: Doc; readonly sort?: Doc; readonly collation?: Doc };
}
export const CLEAR_PLANS = defineMethod<ClearPlansRequest, void>("clearPlans");
