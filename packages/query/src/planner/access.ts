// The ways to find the keys of matching documents: one scan, a merge of its parts, a skip scan, or a union of scans.
import { skipKeyValue } from "@sherd/document";
import { allOf, type Filter } from "../filters/filter.ts";
import type { KeyInterval } from "../indexes/index-bounds.ts";
import { EVERYTHING } from "../indexes/value-ranges.ts";
import type { BoundedScan } from "./bounded-scan.ts";
import { keyOrder, meetsAllElements, scanDirection, tellsValuesApart } from "./key-order.ts";
import type { FirstOfEachPlan, KeyColumn, KeyOrder, Plan, ScanPlan } from "./plan.ts";
import type { PlanRequest } from "./request.ts";

/** A merge opens all its scans before it gives a row. */
const MAX_MERGED_SCANS = 4096;

export interface Access {
  readonly keys: Plan;
  /** A better way to the matching documents than a fetch above `keys`. */
  readonly fetched?: Plan | undefined;
  /** The conjuncts that its rows may still fail. */
  readonly residual: readonly Filter[];
  /** It gives the order of the request's sort, or there is none. */
  readonly isSorted: boolean;
  /** Of every row, if they all come from one index. */
  readonly columns?: readonly KeyColumn[];
  readonly groups?: Pick<FirstOfEachPlan, "columnCount" | "nullPath">;
}

function directed(scan: ScanPlan, direction: "forward" | "backward" | undefined): ScanPlan {
  return direction === "backward" ? { ...scan, reverse: true } : scan;
}

function onceEach(input: Plan, mayRepeat: boolean): Plan {
  return mayRepeat ? { kind: "unique", input } : input;
}

export function scanAccess({ scan, residual, mayRepeat }: BoundedScan, { sort, collation, hint }: PlanRequest): Access {
  const { columns } = scan;
  const direction = sort?.length ? scanDirection(sort, columns, collation, 0, meetsAllElements(columns)) : "forward";
  const isForOrder = scan.index.clustered && (hint !== undefined || (!!sort?.length && direction !== undefined));
  const keys = onceEach(directed(isForOrder ? { ...scan, isForOrder } : scan, direction), mayRepeat);
  return { keys, residual, isSorted: direction !== undefined, columns };
}

interface OrderedScans {
  readonly inputs: readonly ScanPlan[];
  readonly orders: readonly KeyOrder[];
}

/** Cuts a scan into as few as possible that are each in the sort's order: one for each value of some leading columns. */
export function orderedScans({ scan, pointColumns }: BoundedScan, request: PlanRequest): OrderedScans | undefined {
  const { sort = [], collation } = request;
  const ordersArrays = meetsAllElements(scan.columns);
  const order = keyOrder(sort, scan.columns, collation, ordersArrays);
  for (let fixed = 0; order !== undefined && fixed <= pointColumns; fixed++) {
    const direction = scanDirection(sort, scan.columns, collation, fixed, ordersArrays);
    if (direction === undefined) continue;
    const parts = byLeadingValues(scan, fixed);
    if (parts.length > MAX_MERGED_SCANS) return undefined;
    const inputs = parts.map((intervals) => ({ ...directed(scan, direction), intervals }));
    return { inputs, orders: inputs.map(() => order) };
  }
  return undefined;
}

function byLeadingValues({ intervals, columns }: ScanPlan, columnCount: number): KeyInterval[][] {
  const parts: KeyInterval[][] = [];
  let prefix: Buffer | undefined;
  for (const interval of intervals) {
    let end = 0;
    for (let i = 0; i < columnCount; i++) end = skipKeyValue(interval.start, end, columns[i].descending ? 0xff : 0);
    if (prefix?.compare(interval.start, 0, end) !== 0) parts.push([]);
    prefix = interval.start.subarray(0, end);
    parts[parts.length - 1].push(interval);
  }
  return parts;
}

export function mergeAccess(bounded: BoundedScan, request: PlanRequest): Access | undefined {
  const ordered = bounded.scan.isLookup ? undefined : orderedScans(bounded, request);
  if (ordered === undefined) return undefined;
  const { residual, mayRepeat, scan } = bounded;
  return { keys: onceEach({ kind: "merge", ...ordered }, mayRepeat), residual, isSorted: true, columns: scan.columns };
}

/** A skip scan, if the first entry of each run of equal leading values is the one that the request needs of it. */
export function groupsAccess({ scan, residual }: BoundedScan, request: PlanRequest): Access | undefined {
  const { groups, collation } = request;
  const { columns } = scan;
  if (groups === undefined || residual.length > 0 || scan.isLookup) return undefined;
  const places = groups.paths.map((path) => columns.findIndex((column) => column.path === path && !column.hashed));
  const columnCount = Math.max(...places) + 1;
  if (places.includes(-1) || columnCount >= columns.length) return undefined;
  if (!places.every((at) => tellsValuesApart(columns[at], collation))) return undefined;
  if (places.some((at) => columns[at].holdsArrays)) {
    // Bounds on an array would hide the other elements of a matching document.
    const isBounded = columns.some(({ holdsArrays, ranges }) => holdsArrays && ranges !== EVERYTHING);
    if (!groups.byElements || isBounded || groups.paths[0].includes(".")) return undefined;
  }
  // Skipping pays only if the columns before the grouped ones have few values.
  const hasFew = (column: KeyColumn, at: number): boolean =>
    at >= columnCount || places.includes(at) || column.ranges !== EVERYTHING;
  const direction = scanDirection(groups.order, columns, collation, columnCount, false);
  if (direction === undefined || !columns.every(hasFew)) return undefined;
  const nullPath = groups.byElements ? groups.paths[0] : undefined;
  const isSorted = !request.sort?.length;
  return { keys: directed(scan, direction), residual, isSorted, columns, groups: { columnCount, nullPath } };
}

/** Each branch finds the matches of one alternative of an `$or`. */
export function unionAccess(
  branches: readonly BoundedScan[],
  residual: readonly Filter[],
  request: PlanRequest,
  isOrdered: boolean,
): Access | undefined {
  if (!isOrdered) {
    const inputs = branches.map(({ scan }) => scan);
    return { keys: onceEach({ kind: "union", inputs }, true), residual, isSorted: !request.sort?.length };
  }
  const ordered = branches.flatMap((branch) => orderedScans(branch, request) ?? []);
  const inputs = ordered.flatMap((each) => each.inputs);
  if (ordered.length < branches.length || inputs.length > MAX_MERGED_SCANS) return undefined;
  const orders = ordered.flatMap((each) => each.orders);
  return { keys: onceEach({ kind: "merge", inputs, orders }, true), residual, isSorted: true };
}

/** A union in which each branch fetches its own documents, and tests them against its own filter alone. */
export function fetchEachBranch(branches: readonly BoundedScan[], filters: readonly Filter[]): Plan {
  const inputs = branches.map(({ scan, residual }, at): Plan => {
    const test = residual.length > 0 ? allOf(residual) : undefined;
    return { kind: "fetch", input: withDocuments(scan), residual: test, recheck: filters[at] };
  });
  return onceEach({ kind: "union", inputs }, true);
}

/** The scan reading each page with its documents, unless it would fetch entries that it then passes over. */
export function withDocuments(scan: ScanPlan): ScanPlan {
  return scan.index.clustered || !(scan.columnBounds || scan.tests) ? { ...scan, withDocuments: true } : scan;
}
