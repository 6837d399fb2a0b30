import { afterPrefix, BsonType, Doc, LOWEST_KEY, MAX_KEY, MIN_KEY, rankOfType, type Value } from "@sherd/document";
import { type Collation, sameCollation } from "../collation/collation.ts";
import type { Filter } from "../filters/filter.ts";
import type { SortField } from "../sorting/sort.ts";
import { explicitBounds, resolveHint } from "./hint.ts";
import { holdsAllMatches } from "./implication.ts";
import { ALL_KEYS, boundIndex, extendKey, type IndexBounds, type KeyInterval, WHOLE_INDEX } from "./index-bounds.ts";
import type { Index } from "./index-definition.ts";
import { bracket, EVERYTHING, formatRange, isPoint, overlaps, type Ranges, range } from "./value-ranges.ts";

export interface PlanRequest {
  readonly filter: Filter;
  readonly sort?: readonly SortField[] | undefined;
  /** An index's name or key, or `{$natural: ±1}`. */
  readonly hint?: Value | undefined;
  readonly min?: Doc | undefined;
  readonly max?: Doc | undefined;
  readonly collation?: Collation | undefined;
}

export interface Plan {
  readonly index: Index;
  /** Ascending and disjoint, whichever way they are scanned. */
  readonly intervals: readonly KeyInterval[];
  readonly reverse: boolean;
  /** The scan gives the requested order, or none was requested. */
  readonly sorted: boolean;
  /** The filter must still run on what the scan finds. */
  readonly residual: boolean;
  /** A document may have several keys in the intervals. */
  readonly mayRepeat: boolean;
  /** Each interval's `start` is a whole index key, and the only one in it. */
  readonly point: boolean;
  /** All documents are read, in the order in which they are stored. */
  readonly fullScan: boolean;
  /** The intervals as values, for the leading fields that narrow the scan. */
  readonly ranges: readonly Ranges[];
}

const COLLATED_VALUES = [BsonType.String, BsonType.Object, BsonType.Array].map((type) => bracket(rankOfType(type)));

/** Chooses how to read a collection. One of `indexes` must be clustered. */
export function planQuery(request: PlanRequest, indexes: readonly Index[]): Plan {
  const quick = planEquality(request, indexes);
  if (quick) return quick;
  const { filter, collation } = request;
  const clustered = indexes.find((index) => index.clustered);
  if (!clustered) throw new Error("a collection has no clustered index");
  const hint = resolveHint(request.hint, indexes, clustered);
  const [min, max] = [request.min, request.max].map((bound) => (bound?.isEmpty ? undefined : bound));
  if (min || max) return planScan(request, hint?.index ?? clustered, explicitBounds(min, max, hint));
  if (hint?.natural) {
    return {
      ...planScan(request, clustered, WHOLE_INDEX),
      reverse: hint.natural === "backward",
      sorted: !request.sort?.length,
    };
  }
  const planOn = (index: Index): Plan => planScan(request, index, boundIndex(filter, index, collation));
  if (hint) return planOn(hint.index);
  let best = planOn(clustered);
  for (const index of indexes) {
    if (index.clustered || index.description.hidden || index.isOutdated || !holdsAllMatches(index, filter, collation))
      continue;
    const plan = planOn(index);
    if (merit(plan) > merit(best)) best = plan;
  }
  return best;
}

/** The commonest query, one field equal to a scalar, skips the general machinery if a plain index has that field alone. */
function planEquality(
  { filter, sort, hint, min, max, collation }: PlanRequest,
  indexes: readonly Index[],
): Plan | undefined {
  if (filter.kind !== "$eq" || sort?.length || hint !== undefined || min || max || collation) return undefined;
  const { path, value } = filter;
  if (value === null || Array.isArray(value)) return undefined;
  for (const index of indexes) {
    const { fields } = index;
    if (fields.length > 1 || fields[0].path !== path || fields[0].hashed) continue;
    if (index.collation || index.partialFilter || index.description.hidden) continue;
    const start = extendKey(LOWEST_KEY, value, fields[0]);
    return {
      index,
      intervals: [{ start, end: afterPrefix(start) }],
      reverse: false,
      sorted: true,
      residual: false,
      mayRepeat: false,
      point: true,
      fullScan: false,
      ranges: [[range(value, value)]],
    };
  }
  return undefined;
}

function planScan({ filter, sort = [], collation }: PlanRequest, index: Index, bounds: IndexBounds): Plan {
  const { intervals, ranges } = bounds;
  const point = bounds.pointFields === index.fields.length;
  const direction = sortDirection(sort, index, bounds, collation);
  return {
    index,
    intervals,
    reverse: direction === "backward",
    sorted: direction !== undefined,
    residual: !bounds.exact && !(filter.kind === "and" && filter.children.length === 0),
    mayRepeat: index.multikey && !(point && intervals.length === 1),
    point,
    fullScan: index.clustered && intervals === ALL_KEYS,
    ranges,
  };
}

/** The way to scan that gives the sort's order, if there is one. */
function sortDirection(
  sort: readonly SortField[],
  index: Index,
  bounds: IndexBounds,
  collation: Collation | undefined,
): "forward" | "backward" | undefined {
  if (sort.length === 0) return "forward";
  const { fields } = index;
  // An array sorts by its least or greatest element, whichever of its keys the scan meets.
  if (fields.some((field) => index.holdsArrays(field) && sort.some(({ path }) => path === field.path)))
    return undefined;
  const isInOrder = (i: number): boolean =>
    index.ordersStrings(collation) || !overlaps(bounds.ranges[i] ?? EVERYTHING, COLLATED_VALUES);
  let fixed = 0;
  while (fixed < bounds.pointFields && bounds.ranges[fixed].length === 1) fixed++;
  const isConstant = (path: string): boolean =>
    fields.some(
      (field, i) =>
        i < fixed &&
        field.path === path &&
        !field.hashed &&
        (isInOrder(i) || sameCollation(collation, index.collation)),
    );
  const wanted = sort.filter(({ path }) => !isConstant(path));
  if (wanted.length === 0) return "forward";
  const isBackward = wanted[0].descending !== fields[fixed]?.descending;
  const isGiven = wanted.every(({ path, descending }, i) => {
    const field = fields[fixed + i];
    return (
      field?.path === path && !field.hashed && isInOrder(fixed + i) && (descending !== field.descending) === isBackward
    );
  });
  return isGiven ? (isBackward ? "backward" : "forward") : undefined;
}

/** There are no statistics, so plans are ranked by their form: equalities, then a range, then the order. */
function merit({ index, intervals, ranges, point, sorted, residual }: Plan): number {
  if (intervals.length === 0) return Infinity;
  const isUnique = point && (index.clustered || index.description.unique === true);
  const narrowing = ranges.reduce(
    (sum, fieldRanges, i) => sum + (index.fields[i].hashed ? 0.9 : 1) * narrowness(fieldRanges),
    0,
  );
  const isSubset = index.partialFilter !== undefined || index.description.sparse === true;
  const tieBreak = (residual ? 0 : 0.4) + (index.clustered ? 0.2 : isSubset ? 0.3 : 0) - index.fields.length / 1000;
  return (isUnique ? 1000 : 0) + narrowing + (sorted ? 3 : 0) + tieBreak;
}

function narrowness(ranges: Ranges): number {
  if (ranges.every(isPoint)) return ranges.length === 1 ? 10 : 8;
  return ranges[0].low === MIN_KEY || ranges.at(-1)?.high === MAX_KEY ? 0.1 : 4;
}

/** `indexBounds` as `explain` shows them. */
export function explainBounds({ index, ranges, reverse }: Plan): Doc {
  return Doc.fromEntries(
    index.fields.map(({ path, descending }, i) => {
      const downwards = descending !== reverse;
      const texts = (ranges[i] ?? EVERYTHING).map((each) => formatRange(each, downwards));
      return [path, downwards ? texts.reverse() : texts];
    }),
  );
}
