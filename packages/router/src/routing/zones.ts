import { type CatalogView, type KeyRange, keyOfBound, ZONE_RANGES, type ZoneRange } from "@sherd/protocol";

/** Of a sharded collection, ascending. */
export function zoneRangesOf(view: CatalogView, namespace: string): (ZoneRange & KeyRange)[] {
  const ranges = view.get(ZONE_RANGES, namespace) ?? [];
  return ranges.map((range) => ({ ...range, min: keyOfBound(range.minBound), max: keyOfBound(range.maxBound) }));
}
