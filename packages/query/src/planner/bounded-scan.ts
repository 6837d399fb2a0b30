// Turns the bounds of one index into a scan that enforces as much of a filter as the keys allow.
import { afterPrefix, compareKeys, Doc, encodeKey, hashValue, MAX_KEY, MIN_KEY } from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import { allOf, conjunctsOf, type Filter, someCondition } from "../filters/filter.ts";
import { prepareIndex } from "../index-kinds/table.ts";
import {
  boundConjuncts,
  encodeIntervals,
  type IndexBounds,
  type KeyInterval,
  onlyPath,
} from "../indexes/index-bounds.ts";
import type { Index } from "../indexes/index-definition.ts";
import { EVERYTHING, isPoint, type Ranges } from "../indexes/value-ranges.ts";
import type { KeyColumn, ScanPlan } from "./plan.ts";

export interface BoundedScan {
  readonly scan: ScanPlan;
  /** The conjuncts that a row of the scan may still fail. */
  readonly residual: readonly Filter[];
  /** How many leading columns the intervals hold to single values. */
  readonly pointColumns: number;
  /** The intervals leave out part of the index. */
  readonly isNarrowed: boolean;
  /** A document may have several entries among the rows. */
  readonly mayRepeat: boolean;
}

const NONE: readonly never[] = [];
const locatorOrders = new WeakMap<Index, Index>();

/** The clustered index as an index on whole locators: with `_id` after the shard key, unless that holds it. */
export function locatorOrder(clustered: Index): Index {
  if (clustered.fields.some(({ path, hashed }) => path === "_id" && !hashed)) return clustered;
  let order = locatorOrders.get(clustered);
  if (order === undefined) {
    const { names, values } = clustered.description.key;
    order = prepareIndex({ ...clustered.description, key: Doc.fromFields([...names, "_id"], [...values, 1]) });
    locatorOrders.set(clustered, order);
  }
  return order;
}

function addColumns(columns: KeyColumn[], owner: Index, bounds: IndexBounds | undefined): void {
  for (let i = 0; i < owner.fields.length; i++) {
    const field = owner.fields[i];
    const { path, descending, hashed } = field;
    const ranges = bounds?.ranges[i] ?? bounds?.laterRanges?.[i - bounds.ranges.length] ?? EVERYTHING;
    columns.push({ path, descending, hashed, holdsArrays: owner.holdsArrays(field), owner, ranges });
  }
}

export function isSingleValue(ranges: Ranges): boolean {
  return ranges.length === 1 && isPoint(ranges[0]);
}

/** `bounds` are those of `filter` on `index`, or for a clustered index on its `locatorOrder`. */
export function boundedScan(
  index: Index,
  bounds: IndexBounds,
  filter: Filter,
  clustered: Index,
  collation: Collation | undefined,
): BoundedScan {
  const { pointFields: pointColumns } = bounds;
  let { intervals } = bounds;
  let residual = bounds.exact ? NONE : (bounds.residual ?? conjunctsOf(filter));
  if (!index.isKeyedByFields) {
    const scan: ScanPlan = {
      kind: "scan",
      index,
      intervals,
      reverse: false,
      columns: NONE,
      acceptsKey: bounds.acceptsKey,
    };
    return { scan, residual, pointColumns: 0, isNarrowed: true, mayRepeat: index.multikey };
  }
  const locator = locatorOrder(clustered);
  const columns: KeyColumn[] = [];
  addColumns(columns, index.clustered ? locator : index, bounds);
  const isNarrowed = bounds.ranges.length > 0;
  if (!index.clustered) {
    const mayBoundLocator = residual.some((each) => locator.fields.some(({ path }) => path === onlyPath(each)));
    const ofLocator = mayBoundLocator ? boundConjuncts(residual, locator, collation) : undefined;
    addColumns(columns, locator, ofLocator);
    residual = ofLocator?.residual ?? residual;
  }
  const hashedIds = index.clustered ? hashedIdLookups(columns) : undefined;
  intervals = hashedIds ?? intervals;
  const isLookup = index.clustered && (pointColumns === columns.length || hashedIds !== undefined);
  const columnBounds = isLookup ? undefined : boundsAfter(bounds.ranges.length, columns);
  let tests: ScanPlan["tests"];
  if (!index.clustered && residual.length > 0) {
    const placed = residual.map((filter) => ({ filter, column: testableColumn(filter, columns) }));
    residual = placed.filter(({ column }) => column < 0).map(({ filter }) => filter);
    if (residual.length < placed.length) tests = placed.filter(({ column }) => column >= 0);
  }
  const groupTest = index.description.listedAs ? groupTestOf(residual, columns) : undefined;
  const mayRepeat = index.multikey && columns.some(({ holdsArrays, ranges }) => holdsArrays && !isSingleValue(ranges));
  const scan: ScanPlan = {
    kind: "scan",
    index,
    intervals,
    reverse: false,
    columns,
    columnBounds,
    tests,
    groupTest,
    isLookup,
  };
  return { scan, residual, pointColumns, isNarrowed, mayRepeat };
}

function groupTestOf(residual: readonly Filter[], columns: readonly KeyColumn[]): ScanPlan["groupTest"] {
  for (const [column, { path, hashed }] of columns.entries()) {
    const within = residual.filter(
      (each) => onlyPath(each)?.startsWith(`${path}.`) && !someCondition(each, needsDocument),
    );
    if (within.length > 0 && !hashed && path !== "_id" && !path.includes(".")) return { column, filter: allOf(within) };
  }
  return undefined;
}

/** Under a shard key of the hashed `_id` alone, each `_id` goes with its own hash and no other. */
function hashedIdLookups([hash, id, other]: readonly KeyColumn[]): KeyInterval[] | undefined {
  if (id === undefined || other !== undefined || hash.path !== "_id" || !id.ranges.every(isPoint)) return undefined;
  const starts = id.ranges.map(({ low }) => encodeKey([hashValue(low), low])).sort(compareKeys);
  return starts.map((start) => ({ start, end: afterPrefix(start) }));
}

function boundsAfter(enforced: number, columns: readonly KeyColumn[]): ScanPlan["columnBounds"] {
  const last = columns.findLastIndex(({ ranges }) => ranges !== EVERYTHING);
  if (last < enforced) return undefined;
  return columns
    .slice(0, last + 1)
    .map((column, at) =>
      at < enforced || column.ranges === EVERYTHING ? undefined : encodeIntervals([column.ranges], [column]),
    );
}

/** The column that settles a condition, or -1. A key does not tell a number's type, nor a missing field from null. */
function testableColumn(filter: Filter, columns: readonly KeyColumn[]): number {
  if (someCondition(filter, needsDocument)) return -1;
  const path = onlyPath(filter);
  return columns.findIndex(
    (column) => column.path === path && !column.holdsArrays && !column.hashed && column.owner.collation === undefined,
  );
}

function needsDocument(node: Filter): boolean {
  if ("value" in node) return node.value === MIN_KEY || node.value === MAX_KEY;
  return !["and", "or", "not", "in", "regex", "mod", "bits"].includes(node.kind);
}
