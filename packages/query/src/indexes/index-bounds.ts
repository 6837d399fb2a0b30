import { afterPrefix, compareKeys, HIGHEST_KEY, type Key, KeyWriter, LOWEST_KEY, type Value } from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import { allOf, conjunctsOf, type Filter } from "../filters/filter.ts";
import { isWithin } from "../paths.ts";
import { type Bounds, excludesNull, FieldBounder } from "./field-bounds.ts";
import type { Index, IndexField } from "./index-definition.ts";
import { EVERYTHING, intersect, isPoint, type Ranges, unite } from "./value-ranges.ts";

/** Combining the points of several fields stops at this many intervals. */
const MAX_COMBINED_INTERVALS = 4096;
const MAX_BRANCHES = 16_384;

/** The keys from `start` up to but not including `end`. Each bound falls between whole index keys. */
export interface KeyInterval {
  readonly start: Key;
  readonly end: Key;
}

export const ALL_KEYS: readonly KeyInterval[] = [{ start: LOWEST_KEY, end: HIGHEST_KEY }];

/** The part of an index that holds a key of every matching document. */
export interface IndexBounds {
  /** Ascending and disjoint. */
  readonly intervals: readonly KeyInterval[];
  /** For the leading fields that narrow the scan. */
  readonly ranges: readonly Ranges[];
  /** How many leading fields are held to single values. */
  readonly pointFields: number;
  /** Every document with a key in the intervals matches. */
  readonly exact: boolean;
  /** For the fields after those of `ranges`: bounds that a scan must test on each key. */
  readonly laterRanges?: readonly Ranges[];
  /** A test that a scan must make on the index key that starts at `start`, for an index that is not keyed by fields. */
  readonly acceptsKey?: (bytes: Buffer, start: number) => boolean;
  /** The conjuncts that a document may fail although its key is within all these bounds. If absent, any of them. */
  readonly residual?: readonly Filter[];
}

export const WHOLE_INDEX: IndexBounds = { intervals: ALL_KEYS, ranges: [], pointFields: 0, exact: false };

/** A condition on one path. Those from one `$elemMatch` share its `element` and speak of the same element. */
interface Condition {
  readonly path: string;
  readonly filter: Filter;
  readonly element?: { readonly path: string };
}

export function keyIntervals(filter: Filter, index: Index, collation: Collation | undefined): readonly KeyInterval[] {
  return boundIndex(filter, index, collation).intervals;
}

export function boundIndex(filter: Filter, index: Index, collation: Collation | undefined): IndexBounds {
  if (index.isOutdated) return WHOLE_INDEX;
  const conjuncts = conjunctsOf(filter);
  const bounds = boundConjuncts(conjuncts, index, collation);
  const choice = conjuncts.find((conjunct) => conjunct.kind === "or" && onlyPath(conjunct) === undefined);
  if (choice?.kind !== "or" || choice.children.length > MAX_BRANCHES || bounds.pointFields === index.fields.length)
    return bounds;
  const others = conjuncts.filter((conjunct) => conjunct !== choice);
  const branches: IndexBounds[] = [];
  let intervalCount = 0;
  for (const child of choice.children) {
    const branch = boundConjuncts(conjunctsOf(allOf([child, ...others])), index, collation);
    intervalCount += branch.intervals.length;
    if (branch.ranges.length === 0 || intervalCount > 16 * MAX_COMBINED_INTERVALS) return bounds;
    branches.push(branch);
  }
  const united = uniteBranches(branches, index.fields);
  // The bounds of the branches may speak of other elements of an array than those of the remaining conjuncts do.
  if (index.multikey) {
    const isDeeper = branches.some(({ ranges }) => ranges.length > united.ranges.length);
    return isDeeper ? { ...united, laterRanges: partlyBounded(index, united.ranges.length) } : united;
  }
  return { ...united, laterRanges: [...bounds.ranges, ...(bounds.laterRanges ?? [])].slice(united.ranges.length) };
}

/** Ranges for the fields from `first` on, which say that the intervals may leave out some elements of a document's arrays. */
export function partlyBounded(index: Index, first: number): Ranges[] {
  return index.fields.slice(first).map((field) => (index.holdsArrays(field) ? [...EVERYTHING] : EVERYTHING));
}

/** An array's elements may each meet another condition, so only one can bound it: the first, or else the last. */
export function waysToBound(filter: Filter, index: Index, collation: Collation | undefined): IndexBounds[] {
  const bounds = boundIndex(filter, index, collation);
  if (!index.multikey || filter.kind !== "and" || bounds.residual?.length === 0) return [bounds];
  const other = boundIndex({ kind: "and", children: filter.children.toReversed() }, index, collation);
  const [a, b] = [bounds.intervals[0], other.intervals[0]];
  return a && b && !(a.start.equals(b.start) && a.end.equals(b.end)) ? [bounds, other] : [bounds];
}

function uniteBranches(branches: readonly IndexBounds[], fields: readonly IndexField[]): IndexBounds {
  const intervals: KeyInterval[] = [];
  for (const next of branches.flatMap((branch) => branch.intervals).sort((a, b) => compareKeys(a.start, b.start))) {
    const last = intervals.at(-1);
    if (!last || compareKeys(last.end, next.start) <= 0) intervals.push(next);
    else if (compareKeys(next.end, last.end) > 0)
      intervals[intervals.length - 1] = { start: last.start, end: next.end };
  }
  const least = (count: (branch: IndexBounds) => number): number => Math.min(fields.length, ...branches.map(count));
  return {
    intervals,
    ranges: fields
      .slice(
        0,
        least(({ ranges }) => ranges.length),
      )
      .map((_, i) => unite(branches.flatMap(({ ranges }) => ranges[i]))),
    pointFields: least(({ pointFields }) => pointFields),
    exact: branches.every(({ exact }) => exact),
  };
}

export function boundConjuncts(
  conjuncts: readonly Filter[],
  index: Index,
  collation: Collation | undefined,
): IndexBounds {
  const conditions: Condition[] = [];
  for (const conjunct of conjuncts) addConditions(conditions, conjunct, undefined);
  const used: Condition[] = [];
  const enforced = new Set<Filter>();
  const ranges: Ranges[] = [];
  const laterRanges: Ranges[] = [];
  let pointFields = 0;
  let combinations = 1;
  for (const field of index.fields) {
    const holdsArrays = index.holdsArrays(field);
    const candidates: (Bounds & { readonly condition: Condition })[] = [];
    for (const condition of conditions) {
      if (condition.path !== field.path || (holdsArrays && !used.every((other) => canCombine(condition, other))))
        continue;
      const bounds = new FieldBounder(index, field, collation).bounds(condition.filter);
      if (bounds.ranges !== EVERYTHING && isTrusted(bounds, index, field))
        candidates.push({ condition, ranges: bounds.ranges, exact: bounds.exact });
    }
    if (candidates.length === 0) {
      laterRanges.push(EVERYTHING);
      continue;
    }
    // Different elements of an array may meet different conditions, so their bounds cannot be intersected.
    const chosen = holdsArrays ? [candidates.find((each) => each.ranges.every(isPoint)) ?? candidates[0]] : candidates;
    let fieldRanges = chosen[0].ranges;
    for (let at = 1; at < chosen.length; at++) fieldRanges = intersect(fieldRanges, chosen[at].ranges);
    combinations *= fieldRanges.length;
    const isTooWide = ranges.length > 0 && fieldRanges.length > 1 && combinations > MAX_COMBINED_INTERVALS;
    if (laterRanges.length > 0 || pointFields < ranges.length || isTooWide) laterRanges.push(fieldRanges);
    else {
      ranges.push(fieldRanges);
      if (fieldRanges.every(isPoint)) pointFields++;
    }
    for (const { condition, exact } of chosen) {
      if (holdsArrays) used.push(condition);
      if (exact && !condition.element) enforced.add(condition.filter);
    }
  }
  const residual = conjuncts.filter((conjunct) => !enforced.has(conjunct));
  const exact = residual.length === 0 && laterRanges.every((each) => each === EVERYTHING);
  return { intervals: encodeIntervals(ranges, index.fields), ranges, pointFields, exact, laterRanges, residual };
}

/** In a sparse index, and under a path with a position, an element that lacks the field may have no null key. */
function isTrusted(bounds: Bounds, index: Index, field: IndexField): boolean {
  return !(index.multikey && (index.description.sparse || field.positional)) || excludesNull(bounds);
}

function addConditions(conditions: Condition[], filter: Filter, element: Condition["element"]): void {
  const ownPath = onlyPath(filter);
  if (ownPath === undefined) return;
  const path = element ? `${element.path}.${ownPath}` : ownPath;
  if (filter.kind === "elementFields") {
    const inner = { path };
    for (const conjunct of conjunctsOf(filter.filter)) addConditions(conditions, conjunct, inner);
  } else if (!(element && /(^|\.)\d+(\.|$)/.test(path))) conditions.push({ path, filter, element });
}

/** The path that all parts of a condition are on, if there is one. */
export function onlyPath(filter: Filter): string | undefined {
  if ("path" in filter) return filter.path;
  if (filter.kind === "not") return onlyPath(filter.child);
  if (!("children" in filter)) return undefined;
  const paths = filter.children.map(onlyPath);
  return paths.every((path) => path === paths[0]) ? paths[0] : undefined;
}

/** Paths through one array share each key's element, so their bounds combine only if they speak of one element. */
function canCombine(a: Condition, b: Condition): boolean {
  const shared = a.element !== undefined && a.element === b.element ? a.element.path.length + 1 : 0;
  const dot = a.path.indexOf(".", shared);
  return !isWithin(b.path, dot < 0 ? a.path : a.path.slice(0, dot));
}

const writer = new KeyWriter(1024);

export function extendKey(prefix: Key, value: Value, field: Pick<IndexField, "descending">): Key {
  writer.raw(prefix);
  writer.value(value, field.descending);
  return writer.finish();
}

export function encodeIntervals(
  ranges: readonly Ranges[],
  fields: readonly Pick<IndexField, "descending">[],
): readonly KeyInterval[] {
  let intervals = ALL_KEYS;
  for (let i = 0; i < ranges.length; i++) {
    const field = fields[i];
    const { descending } = field;
    const inKeyOrder = descending ? ranges[i].toReversed() : ranges[i];
    const longer: KeyInterval[] = [];
    for (const { start: prefix } of intervals) {
      for (const { low, high, lowOpen, highOpen } of inKeyOrder) {
        const first = extendKey(prefix, descending ? high : low, field);
        const last = low === high ? first : extendKey(prefix, descending ? low : high, field);
        const start = (descending ? highOpen : lowOpen) ? afterPrefix(first) : first;
        longer.push({ start, end: (descending ? lowOpen : highOpen) ? last : afterPrefix(last) });
      }
    }
    intervals = longer;
  }
  return intervals;
}
