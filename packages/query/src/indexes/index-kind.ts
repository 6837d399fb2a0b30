import { Code, compare, type Doc, describe, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import type { Filter } from "../filters/filter.ts";
import { isDbRefField } from "../paths.ts";
import type { Plan } from "../planner/plan.ts";
import type { Index, IndexDescription } from "./index-definition.ts";

/** What `createIndexes` was given for one index, with the options that all kinds share already checked by type. */
export interface IndexRequest {
  readonly key: Doc;
  readonly unique?: boolean | undefined;
  readonly prepareUnique?: boolean | undefined;
  readonly sparse?: boolean | undefined;
  readonly expireAfterSeconds?: number | undefined;
  /** Null is the simple collation, and none the collection's. */
  readonly collation?: Doc | null | undefined;
}

/** A row of the table in `index-kinds/table.ts`. */
export interface IndexKind {
  /** As in "a hashed index". */
  readonly name: string;
  /** The options of `createIndexes` that only this kind takes. */
  readonly optionNames: readonly string[];
  /** Set if its keys depend on a library or on tables that may change. An index of another version is rebuilt. */
  readonly keyVersion?: string;
  readonly refusesCollation?: boolean;
  readonly isOnePerCollection?: boolean;
  /** Indexes with the same key that differ in this option can exist side by side. */
  readonly identifyingOption?: string;
  /** Whether a key pattern with this field is of this kind. */
  claims(path: string, type: Value): boolean;
  /** Checks a new index, and gives its key and own options as they are stored and listed. `given` has all its options. */
  define(request: IndexRequest, given: Doc): { readonly key: Doc; readonly options?: Doc };
  prepare(description: IndexDescription): Index;
}

/** The only plan for a query with a search. */
export interface SearchPlan {
  readonly keys: Plan;
  /** The conjuncts that its rows may still fail. */
  readonly residual: readonly Filter[];
  /** It gives the order of the request's sort, or there is none. */
  readonly isSorted: boolean;
  readonly indexes: readonly Index[];
}

/** Plans the request as a union of index scans for the branches of its `$or`, if every branch has an index. */
export type UnionPlanner = () => Pick<SearchPlan, "keys" | "indexes"> | undefined;

const NO_QUERY_EXECUTION_PLANS = 291;

export function noIndexFor(message: string): SherdError {
  return new SherdError(NO_QUERY_EXECUTION_PLANS, message);
}

export function cannotCreateIndex(message: string): SherdError {
  return new SherdError(Code.CannotCreateIndex, message);
}

export function checkIndexPath(path: string): void {
  const isFaulty = (part: string, depth: number): boolean =>
    part === "" || (part[0] === "$" && (depth === 0 || !isDbRefField(part)));
  if (path.split(".").some(isFaulty))
    throw cannotCreateIndex(`${describe(path)} cannot be indexed: no part of a path may be empty or start with $`);
}

export function checkDirection(type: Value): void {
  if (!isNumeric(type) || compare(type, 0) === 0 || Number.isNaN(toNumber(type)))
    throw cannotCreateIndex(`an index field takes 1, -1 or the name of a kind of index, not ${describe(type)}`);
}

/** Checks the paths of a key whose fields are each ascending, descending, or of the type `special`. */
export function checkKeyFields(key: Doc, special?: string): void {
  for (const [path, type] of key.entries()) {
    if (type !== special) checkDirection(type);
    checkIndexPath(path);
  }
}
