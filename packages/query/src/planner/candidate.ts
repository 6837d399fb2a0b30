// Completes a way to find keys into a whole plan. Whatever can be done on keys is done below the fetch.
import { type Doc, hashValue } from "@sherd/document";
import { allOf, type Filter } from "../filters/filter.ts";
import { wantsMetadata } from "../filters/searches.ts";
import { ALL_KEYS } from "../indexes/index-bounds.ts";
import type { Index, IndexDescription } from "../indexes/index-definition.ts";
import { withMetadata } from "../metadata-field.ts";
import { type Access, withDocuments } from "./access.ts";

import { keyReaderOf } from "./index-key.ts";

import { keyOrder } from "./key-order.ts";
import type { KeyColumn, Plan } from "./plan.ts";
import type { PlanRequest, Recipe } from "./request.ts";

/** A sort of keys stays in memory. */
const MAX_SORTED_KEYS = 10_000;

/** One plan that answers a request. */
export interface Candidate {
  readonly plan: Plan;
  readonly recipe: Recipe;
  /** The indexes that it reads, as they were when it was planned. */
  readonly indexes: readonly IndexDescription[];
  /** It applies the request's sort, skip and limit. Otherwise it gives all matches, in any order. */
  readonly isSorted: boolean;
  /** It reads no further than the request's limit takes it. */
  readonly stopsEarly: boolean;
  /** The part of the plan that finds keys. Running it tells what the whole costs, at a fraction of that cost. */
  readonly keys: Plan;
  /** Every row of `keys` is a match. */
  readonly isExact: boolean;
  /** It reads the document of each row of `keys`. */
  readonly fetchesAll: boolean;
  /** `keys` is one scan that passes over nothing and is not sorted afterwards, so no other plan reads fewer keys. */
  readonly readsOnlyMatches: boolean;
  /** `keys` has one row for each document of the collection. */
  readonly readsAllKeys: boolean;
  /** It reads all documents in their stored order. */
  readonly isFullScan: boolean;
  /** It picks its rows before it reads their documents, so both must come from one instant. */
  readonly needsSnapshot: boolean;
}

function coveringColumns(columns: readonly KeyColumn[] | undefined, paths: readonly string[]): number[] | undefined {
  const wanted = paths.map((path) => columns?.findIndex((column) => column.path === path && restores(column)) ?? -1);
  return wanted.includes(-1) ? undefined : wanted.sort((a, b) => a - b);
}

function restores({ owner, path }: KeyColumn): boolean {
  return owner.fields.some((field) => field.path === path && owner.restoresValues(field));
}

function annotatorOf(filter: Filter, keys: Plan): ((document: Doc) => Doc) | undefined {
  if (!wantsMetadata(filter, "indexKey") && !wantsMetadata(filter, "recordId")) return undefined;
  const keyOf = keyReaderOf(keys);
  // Documents are stored by key and have no record number, so the hash of the `_id` stands in for one.
  return (document) =>
    withMetadata(
      withMetadata(document, "indexKey", keyOf(document)),
      "recordId",
      hashValue(document.get("_id") ?? null),
    );
}

export function completePlan(
  access: Access,
  recipe: Recipe,
  indexes: readonly Index[],
  request: PlanRequest,
): Candidate {
  const { residual, columns, groups } = access;
  const { filter, sort, paths, collation, skip = 0, limit } = request;
  const isExact = residual.length === 0;
  let plan = access.keys;
  const isFullScan = plan.kind === "scan" && plan.index.clustered && plan.intervals === ALL_KEYS && !groups;

  const maySortKeys = !access.isSorted && isExact && limit !== undefined && skip + limit <= MAX_SORTED_KEYS;
  const order = maySortKeys && sort && columns && !groups ? keyOrder(sort, columns, collation, false) : undefined;
  if (order && limit) plan = { kind: "keySort", input: plan, order, limit: skip + limit };
  const isSorted = access.isSorted || order !== undefined;
  const skipsKeys = isExact && access.fetched === undefined;
  if (isSorted && skipsKeys && skip > 0) plan = { kind: "skip", input: plan, count: skip };

  // A caller that sorts reads the fields of the sort too.
  const needed = isSorted || !sort || !paths ? paths : [...new Set([...paths, ...sort.map(({ path }) => path)])];
  const wanted = isExact && needed !== undefined ? coveringColumns(columns, needed) : undefined;
  if (wanted === undefined && access.fetched !== undefined) plan = access.fetched;
  else if (wanted === undefined) {
    if (plan.kind === "scan" && !groups) plan = withDocuments(plan);
    if (plan.kind === "scan" && plan.withDocuments && !isExact) plan = { ...plan, laterTests: residual };
    const hasImplied = recipe.method !== "source" && (request.searched ?? filter) !== filter;
    const test = hasImplied ? filter : allOf(residual);
    plan = {
      kind: "fetch",
      input: plan,
      residual: isExact ? undefined : test,
      recheck: filter,
      annotate: annotatorOf(filter, plan),
    };
  } else if (wanted.length > 0 && columns) plan = { kind: "cover", input: plan, columns, wanted, recheck: filter };

  if (groups) plan = { kind: "firstOfEach", input: plan, ...groups };
  if (isSorted && !skipsKeys && skip > 0) plan = { kind: "skip", input: plan, count: skip };
  if (isSorted && limit !== undefined) plan = { kind: "limit", input: plan, count: limit };
  const { keys } = access;
  const isPlainScan = keys.kind === "scan" && !(groups || keys.columnBounds || keys.tests || keys.acceptsKey);
  const isWhole =
    isPlainScan && keys.intervals === ALL_KEYS && !keys.index.partialFilter && !keys.index.description.sparse;
  return {
    plan,
    recipe,
    indexes: (indexes.length > 1 ? [...new Set(indexes)] : indexes).map((index) => index.currentDescription),
    isSorted,
    stopsEarly: access.isSorted && limit !== undefined,
    keys: groups ? { kind: "firstOfEach", input: keys, columnCount: groups.columnCount } : keys,
    isExact,
    fetchesAll: wanted === undefined && order === undefined,
    readsOnlyMatches: isPlainScan && isExact && order === undefined,
    readsAllKeys: isWhole || isFullScan,
    isFullScan,
    needsSnapshot: order !== undefined,
  };
}
