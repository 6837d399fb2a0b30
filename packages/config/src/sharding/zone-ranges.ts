import { Code, compareKeys, describe, SherdError } from "@sherd/document";
import { type Bounds, intersectRanges, type KeyRange, type ShardKey, type ZoneRange } from "@sherd/protocol";
import { checkAscending, checkBoundValues, describeRange, padBound, sameRange, withKeys } from "./bounds.ts";

export type KeyedZoneRange = ZoneRange & KeyRange;

/** A collection's ranges are one catalog record. */
const MAX_ZONE_RANGES_BYTES = 512 * 1024;
const RANGE_OVERHEAD_BYTES = 32;

function checkedBounds({ minBound, maxBound }: Bounds, shardKey: ShardKey | undefined): Bounds & KeyRange {
  checkBoundValues(minBound);
  checkBoundValues(maxBound);
  const fit = (bound: typeof minBound): typeof minBound => (shardKey ? padBound(shardKey, bound) : bound.detach());
  const range = withKeys({ minBound: fit(minBound), maxBound: fit(maxBound) });
  if (range.minBound.names.join("\0") !== range.maxBound.names.join("\0"))
    throw new SherdError(Code.BadValue, `${describe(minBound)} and ${describe(maxBound)} must have the same fields`);
  checkAscending(range);
  return range;
}

function checkDisjoint(range: Bounds & KeyRange, other: KeyedZoneRange): void {
  if (intersectRanges(range, other) === undefined) return;
  throw new SherdError(
    Code.RangeOverlapConflict,
    `the range ${describeRange(range)} overlaps ${describeRange(other)} of the zone ${other.zone}; remove that first`,
  );
}

/** The ranges after one is given to a zone, or with null removed. The shard key is absent until there is one. */
export function updateZoneRanges(
  ranges: readonly ZoneRange[],
  bounds: Bounds,
  zone: string | null,
  shardKey: ShardKey | undefined,
): readonly ZoneRange[] {
  const range = checkedBounds(bounds, shardKey);
  const keyed = ranges.map(withKeys);
  const same = keyed.findIndex((other) => sameRange(other, range));
  if (zone === null) return same < 0 ? ranges : ranges.toSpliced(same, 1);
  if (same >= 0 && ranges[same].zone === zone) return ranges;
  for (const other of keyed) checkDisjoint(range, other);
  const at = keyed.findLastIndex((other) => compareKeys(other.min, range.min) < 0) + 1;
  const updated = ranges.toSpliced(at, 0, { minBound: range.minBound, maxBound: range.maxBound, zone });
  checkSize(updated);
  return updated;
}

/** Ranges that were set before their collection had a shard key, with all of its fields. */
export function fitZoneRanges(ranges: readonly ZoneRange[], shardKey: ShardKey): ZoneRange[] {
  const fitted = ranges
    .map((range) => ({ ...checkedBounds(range, shardKey), zone: range.zone }))
    .sort((a, b) => compareKeys(a.min, b.min));
  for (let i = 1; i < fitted.length; i++) checkDisjoint(fitted[i], fitted[i - 1]);
  checkSize(fitted);
  return fitted.map(({ minBound, maxBound, zone }) => ({ minBound, maxBound, zone }));
}

function checkSize(ranges: readonly ZoneRange[]): void {
  let bytes = 0;
  for (const { minBound, maxBound, zone } of ranges)
    bytes += minBound.sizeBytes + maxBound.sizeBytes + Buffer.byteLength(zone) + RANGE_OVERHEAD_BYTES;
  if (bytes > MAX_ZONE_RANGES_BYTES)
    throw new SherdError(Code.BadValue, `a collection's zone ranges take at most ${MAX_ZONE_RANGES_BYTES} bytes`);
}
