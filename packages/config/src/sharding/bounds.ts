import {
  Code,
  compareKeys,
  Doc,
  describe,
  type Key,
  MAX_KEY,
  MIN_KEY,
  Regex,
  SherdError,
  UNDEFINED,
} from "@sherd/document";
import { type Bounds, type KeyRange, keyOfBound, MAX_BOUND_BYTES, type ShardKey } from "@sherd/protocol";

export type BoundedRange = Bounds & KeyRange;

export interface Cut {
  readonly key: Key;
  readonly bound: Doc;
}

export function cutAt(bound: Doc): Cut {
  return { key: keyOfBound(bound), bound };
}

export function withKeys<T extends Bounds>(bounds: T): T & KeyRange {
  return { ...bounds, min: keyOfBound(bounds.minBound), max: keyOfBound(bounds.maxBound) };
}

export function describeRange({ minBound, maxBound }: Bounds): string {
  return `${describe(minBound)} to ${describe(maxBound)}`;
}

/** Fails on a bound that no shard key can have. */
export function checkBoundValues(bound: Doc): void {
  if (bound.isEmpty) throw new SherdError(Code.BadValue, "a bound needs at least one field");
  if (bound.values.some((value) => Array.isArray(value) || value instanceof Regex || value === UNDEFINED))
    throw new SherdError(Code.BadValue, `the bound ${describe(bound)} cannot hold an array, a regex or undefined`);
  if (bound.sizeBytes > MAX_BOUND_BYTES)
    throw new SherdError(Code.BadValue, `a bound has at most ${MAX_BOUND_BYTES} bytes`);
}

/** Checks a bound that has the key's first fields, and gives it the rest as MinKey. */
export function padBound({ pattern, fields }: ShardKey, bound: Doc): Doc {
  checkBoundValues(bound);
  if (bound.names.some((name, i) => name !== pattern.names[i])) {
    const message = `the bound ${describe(bound)} must have the first fields of the shard key ${describe(pattern)}`;
    throw new SherdError(Code.ShardKeyNotFound, message);
  }
  const values = fields.map((_, i) => (i < bound.size ? bound.values[i] : MIN_KEY));
  const hash = fields.findIndex(({ hashed }) => hashed);
  if (hash >= 0 && typeof values[hash] !== "bigint" && values[hash] !== MIN_KEY && values[hash] !== MAX_KEY) {
    const message = `${fields[hash].path} is hashed, so in a bound it must be a Long, MinKey or MaxKey`;
    throw new SherdError(Code.InvalidOptions, message);
  }
  return Doc.fromFields(pattern.names, values).detach();
}

/** Checks a bound that must have all of the key's fields. */
export function wholeBound(shardKey: ShardKey, bound: Doc): Doc {
  if (bound.size === shardKey.fields.length) return padBound(shardKey, bound);
  const message = `the bound ${describe(bound)} must have the fields of the shard key ${describe(shardKey.pattern)}`;
  throw new SherdError(Code.ShardKeyNotFound, message);
}

export function checkAscending(range: BoundedRange): void {
  if (compareKeys(range.min, range.max) >= 0)
    throw new SherdError(Code.BadValue, `the range ${describeRange(range)} is empty: min must be below max`);
}

export function sameRange(a: KeyRange, b: KeyRange): boolean {
  return a.min.equals(b.min) && a.max.equals(b.max);
}

/** The pieces between ascending cuts that lie inside the range. */
export function divide(range: BoundedRange, cuts: readonly Cut[]): BoundedRange[] {
  const edges = [{ key: range.min, bound: range.minBound }, ...cuts, { key: range.max, bound: range.maxBound }];
  return edges
    .slice(1)
    .map((upper, i) => ({ min: edges[i].key, minBound: edges[i].bound, max: upper.key, maxBound: upper.bound }));
}
