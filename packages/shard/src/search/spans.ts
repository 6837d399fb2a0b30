// Lays a scan's intervals onto the keyspace of the store.
import { compareKeys, HIGHEST_KEY } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import type { KeyInterval, Row, ScanPlan } from "@sherd/query";
import {
  DOCUMENT_PREFIX_BYTES,
  documentKey,
  documentSpan,
  entryLocatorEnd,
  entryLocatorStart,
  INDEX_PREFIX_BYTES,
  indexSpan,
  isDocumentKey,
  type KeySpan,
} from "@sherd/storage";

export function coversAllKeys(ranges: readonly KeyRange[]): boolean {
  return ranges.length === 1 && ranges[0].min.length === 0 && compareKeys(ranges[0].max, HIGHEST_KEY) === 0;
}

/** The parts of the intervals that lie in the ranges. Both are ascending and disjoint. */
function documentSpans(id: number, intervals: readonly KeyInterval[], ranges: readonly KeyRange[]): KeySpan[] {
  const spans: KeySpan[] = [];
  for (let i = 0, r = 0; i < intervals.length && r < ranges.length; ) {
    const start = compareKeys(intervals[i].start, ranges[r].min) > 0 ? intervals[i].start : ranges[r].min;
    const end = compareKeys(intervals[i].end, ranges[r].max) < 0 ? intervals[i++].end : ranges[r++].max;
    if (compareKeys(start, end) < 0) spans.push(documentSpan(id, start, end));
  }
  return spans;
}

/** Ascending and disjoint. The spans of an index also hold entries of documents outside the ranges. */
export function spansOf({ index, intervals }: ScanPlan, collectionId: number, ranges: readonly KeyRange[]): KeySpan[] {
  if (index.clustered) return documentSpans(collectionId, intervals, ranges);
  const indexId = index.description.id as number;
  return ranges.length === 0 ? [] : intervals.map(({ start, end }) => indexSpan(collectionId, indexId, start, end));
}

/** A list whose items may be made only when they are asked for. `at` takes no negative place. */
export type Spans = Pick<readonly KeySpan[], "length" | "at">;

/** The spans within `part`, in the order of reading. Each batch of a long `$in` needs only a few of them. */
export function spansToRead(
  plan: ScanPlan,
  collectionId: number,
  ranges: readonly KeyRange[],
  part: KeySpan | undefined,
): Spans {
  const { index, intervals, reverse } = plan;
  const { length } = intervals;
  if (length > 1 && part === undefined && !index.clustered && ranges.length > 0) {
    const at = (place: number): KeySpan | undefined => {
      const interval = intervals[reverse ? length - 1 - place : place];
      return interval && indexSpan(collectionId, index.description.id as number, interval.start, interval.end);
    };
    return { length, at };
  }
  const all = spansOf(plan, collectionId, ranges);
  const spans = part === undefined ? all : all.flatMap((span) => overlap(span, part) ?? []);
  return reverse ? spans.reverse() : spans;
}

/** What two spans share, if anything. */
function overlap(a: KeySpan, b: KeySpan): KeySpan | undefined {
  const start = compareKeys(a.start, b.start) > 0 ? a.start : b.start;
  const end = compareKeys(a.end, b.end) < 0 ? a.end : b.end;
  return compareKeys(start, end) < 0 ? { start, end } : undefined;
}

/** Where the first column of a row starts. */
export function columnsStart({ bytes, keyStart }: Row): number {
  return keyStart + (isDocumentKey(bytes, keyStart) ? DOCUMENT_PREFIX_BYTES : INDEX_PREFIX_BYTES);
}

export function locatorStart({ bytes, keyStart, keyEnd }: Row): number {
  return isDocumentKey(bytes, keyStart) ? keyStart + DOCUMENT_PREFIX_BYTES : entryLocatorStart(bytes, keyEnd);
}

export function locatorEnd({ bytes, keyStart, keyEnd }: Row): number {
  return isDocumentKey(bytes, keyStart) ? keyEnd : entryLocatorEnd(bytes, keyEnd);
}

export function documentKeyOf(row: Row, collectionId: number): Buffer {
  return documentKey(collectionId, row.bytes, locatorStart(row), locatorEnd(row));
}

/** Compares `bytes[start, end)` with a whole key. */
export function compareWith(bytes: Uint8Array, start: number, end: number, key: Uint8Array): number {
  const shared = Math.min(end - start, key.length);
  for (let i = 0; i < shared; i++) if (bytes[start + i] !== key[i]) return bytes[start + i] - key[i];
  return end - start - key.length;
}
