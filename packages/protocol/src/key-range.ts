import { afterPrefix, compareKeys, HIGHEST_KEY, type Key, LOWEST_KEY } from "@sherd/document";

/** Encoded shard keys from `min`, included, to `max`, not included. */
export interface KeyRange {
  readonly min: Key;
  readonly max: Key;
}

export const FULL_RANGE: KeyRange = { min: LOWEST_KEY, max: HIGHEST_KEY };
export const ALL_RANGES: readonly KeyRange[] = [FULL_RANGE];

/** The range of one shard key value. */
export function pointRange(key: Key): KeyRange {
  return { min: key, max: afterPrefix(key) };
}

export function rangeContains({ min, max }: KeyRange, key: Uint8Array): boolean {
  return compareKeys(min, key) <= 0 && compareKeys(key, max) < 0;
}

export function intersectRanges(a: KeyRange, b: KeyRange): KeyRange | undefined {
  const min = compareKeys(a.min, b.min) > 0 ? a.min : b.min;
  const max = compareKeys(a.max, b.max) < 0 ? a.max : b.max;
  return compareKeys(min, max) < 0 ? { min, max } : undefined;
}

/** The position of the last of `sorted` whose `min` is at or below `key`, or -1. */
export function lastAtOrBelow(sorted: readonly { readonly min: Key }[], key: Uint8Array): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareKeys(sorted[middle].min, key) <= 0) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Adds a range above all of `sorted`, joining it to the last if they touch. */
export function appendRange(sorted: KeyRange[], range: KeyRange): void {
  const last = sorted.at(-1);
  if (last !== undefined && compareKeys(last.max, range.min) === 0)
    sorted[sorted.length - 1] = { min: last.min, max: range.max };
  else sorted.push(range);
}
