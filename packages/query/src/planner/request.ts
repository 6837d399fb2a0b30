import type { Doc, Value } from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import type { Filter } from "../filters/filter.ts";
import type { SortField } from "../sorting/sort.ts";
import type { SamplePlan } from "./plan.ts";

/** Which documents are wanted, in which order, and how much of them. */
export interface PlanRequest {
  readonly filter: Filter;
  /** `filter` with the conditions that its `$expr` implies, from `withImpliedConditions`. Indexes are searched by this. */
  readonly searched?: Filter | undefined;
  readonly sort?: readonly SortField[] | undefined;
  /** An index's name or key, or `{$natural: ±1}`. */
  readonly hint?: Value | undefined;
  readonly min?: Doc | undefined;
  readonly max?: Doc | undefined;
  readonly collation?: Collation | undefined;
  /** A plan that gives the order of `sort` applies these two. Otherwise they are left to the caller, like the sort. */
  readonly skip?: number | undefined;
  readonly limit?: number | undefined;
  /** All that the caller reads of each document, in any order of fields. None for a count; absent for all of it. */
  readonly paths?: readonly string[] | undefined;
  readonly groups?: Groups | undefined;
  /** There is no filter, and the caller needs only `size` of the documents, picked at random. */
  readonly sample?: Sample | undefined;
}

/** The caller needs only one document for each combination of values at `paths`. Further ones do no harm. */
export interface Groups {
  readonly paths: readonly string[];
  /** Which of a group's documents it needs: the first in this order. */
  readonly order: readonly SortField[];
  /** As in `distinct`: each element of an array is a value, and a missing field is none. */
  readonly byElements: boolean;
}

export type Sample = Pick<SamplePlan, "size" | "documentCount">;

/** Enough to build a plan again: for another query of the same shape, or in another thread. */
export interface Recipe {
  readonly method: "scan" | "merge" | "groups" | "union" | "orderedUnion" | "source" | "natural";
  /** By name, which is empty for the clustered one. A union has one for each branch of its `$or`. */
  readonly indexes: readonly string[];
  /** Which of the index's ways to read it is or, for a union, which conjunct of the filter is the `$or`. */
  readonly variant: number;
}
