import {
  Binary,
  BsonDate,
  BsonSymbol,
  compare,
  DbPointer,
  Doc,
  Double,
  formatJson,
  JavaScript,
  JavaScriptWithScope,
  MAX_KEY,
  MIN_KEY,
  ObjectId,
  Regex,
  rankOf,
  Timestamp,
  UNDEFINED,
  type Value,
} from "@sherd/document";

/** A stretch of BSON's order. */
export interface ValueRange {
  readonly low: Value;
  readonly high: Value;
  readonly lowOpen: boolean;
  readonly highOpen: boolean;
}

/** Ascending and disjoint. */
export type Ranges = readonly ValueRange[];

export function range(low: Value, high: Value, lowOpen = false, highOpen = false): ValueRange {
  return { low, high, lowOpen, highOpen };
}

export function isPoint({ low, high }: ValueRange): boolean {
  return low === high || compare(low, high) === 0;
}

export const EVERYTHING: Ranges = [range(MIN_KEY, MAX_KEY)];

const ZERO_ID = new ObjectId(Buffer.alloc(12));
const LEAST_VALUES: Value[] = [
  MIN_KEY,
  UNDEFINED,
  null,
  new Double(Number.NaN),
  "",
  Doc.EMPTY,
  [],
  new Binary(0, Buffer.alloc(0)),
  ZERO_ID,
  false,
  new BsonDate(-(2n ** 63n)),
  new Timestamp(0, 0),
  new Regex("", ""),
  new DbPointer("", ZERO_ID),
  new JavaScript(""),
  new JavaScriptWithScope("", Doc.EMPTY),
  MAX_KEY,
];
const GREATEST_VALUES: Value[] = [
  MIN_KEY,
  UNDEFINED,
  null,
  new Double(Infinity),
  new ObjectId(Buffer.alloc(12, 0xff)),
  true,
  new BsonDate(2n ** 63n - 1n),
  MAX_KEY,
];

const BRACKETS = new Map(
  LEAST_VALUES.map((least, i) => {
    const greatest = GREATEST_VALUES.find((value) => rankOf(value) === rankOf(least));
    return [
      rankOf(least),
      greatest === undefined ? range(least, LEAST_VALUES[i + 1], false, true) : range(least, greatest),
    ];
  }),
);

/** All values of one rank in the order of types. */
export function bracket(rank: number): ValueRange {
  return BRACKETS.get(rank) as ValueRange;
}

/** Whether a collation has a say in how this value compares. */
export function holdsString(value: Value): boolean {
  if (typeof value !== "object") return typeof value === "string";
  if (value instanceof Doc) return value.values.some(holdsString);
  return Array.isArray(value) ? value.some(holdsString) : value instanceof BsonSymbol;
}

function compareLows(a: ValueRange, b: ValueRange): number {
  return compare(a.low, b.low) || Number(a.lowOpen) - Number(b.lowOpen);
}

function compareHighs(a: ValueRange, b: ValueRange): number {
  return compare(a.high, b.high) || Number(b.highOpen) - Number(a.highOpen);
}

function isInhabited({ low, high, lowOpen, highOpen }: ValueRange): boolean {
  return ((low === high ? 0 : compare(low, high)) || (lowOpen || highOpen ? 1 : -1)) < 0;
}

export function unite(ranges: readonly ValueRange[]): Ranges {
  if (ranges.length === 1) return isInhabited(ranges[0]) ? ranges : [];
  const merged: ValueRange[] = [];
  for (const next of ranges.filter(isInhabited).sort(compareLows)) {
    const last = merged.at(-1);
    if (!last || (compare(last.high, next.low) || (last.highOpen && next.lowOpen ? -1 : 1)) < 0) merged.push(next);
    else if (compareHighs(next, last) > 0)
      merged[merged.length - 1] = range(last.low, next.high, last.lowOpen, next.highOpen);
  }
  return merged;
}

export function intersect(a: Ranges, b: Ranges): Ranges {
  const shared: ValueRange[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const from = compareLows(a[i], b[j]) > 0 ? a[i] : b[j];
    const to = compareHighs(a[i], b[j]) < 0 ? a[i++] : b[j++];
    const overlap = range(from.low, to.high, from.lowOpen, to.highOpen);
    if (isInhabited(overlap)) shared.push(overlap);
  }
  return shared;
}

export function invert(ranges: Ranges): Ranges {
  const gaps: ValueRange[] = [];
  let low: Value = MIN_KEY;
  let lowOpen = false;
  for (const next of ranges) {
    gaps.push(range(low, next.low, lowOpen, !next.lowOpen));
    low = next.high;
    lowOpen = !next.highOpen;
  }
  gaps.push(range(low, MAX_KEY, lowOpen));
  return gaps.filter(isInhabited);
}

export function overlaps(a: Ranges, b: Ranges): boolean {
  return intersect(a, b).length > 0;
}

/** As `explain` shows a range that is scanned upwards or downwards. */
export function formatRange({ low, high, lowOpen, highOpen }: ValueRange, downwards: boolean): string {
  const [from, fromOpen, to, toOpen] = downwards ? [high, highOpen, low, lowOpen] : [low, lowOpen, high, highOpen];
  return `${fromOpen ? "(" : "["}${formatBound(from)}, ${formatBound(to)}${toOpen ? ")" : "]"}`;
}

function formatBound(value: Value): string {
  if (value === MIN_KEY || value === MAX_KEY) return value === MIN_KEY ? "MinKey" : "MaxKey";
  if (value === UNDEFINED) return "undefined";
  if (value instanceof Double) return String(value.value).replace("Infinity", "inf").replace("NaN", "nan");
  if (value instanceof BsonDate) return `new Date(${value.ms})`;
  if (value instanceof ObjectId) return `ObjectId('${value}')`;
  if (value instanceof Regex) return `/${value.pattern}/${value.flags}`;
  return typeof value === "bigint" ? String(value) : formatJson(value);
}
