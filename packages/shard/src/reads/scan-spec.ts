import { compareKeys, type Doc, HIGHEST_KEY } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import type { IndexDescription, KeyInterval, Plan } from "@sherd/query";
import { documentSpan, indexSpan, type KeySpan } from "@sherd/storage";

/** What is left of a scan. */
export interface ScanPosition {
  /** In the order of reading. */
  readonly spans: readonly KeySpan[];
  /** Matching documents to pass over. */
  readonly skip: number;
  /** Matching documents to give after those; Infinity for all. */
  readonly limit: number;
}

/** A plan laid onto the keyspace. It is plain data, so a scan can go on in another thread. */
export interface ScanSpec {
  /** With `points`, each span starts at the whole key of its only document. */
  readonly access: "documents" | "points" | "entries";
  readonly reverse: boolean;
  readonly index: IndexDescription;
  readonly intervals: readonly KeyInterval[];
  readonly mayRepeat: boolean;
  /** Entries of documents outside these ranges are passed over. Absent if no entry can be. */
  readonly ranges: readonly KeyRange[] | undefined;
  /** Absent if the spans hold only matching documents. */
  readonly filter: Doc | undefined;
  readonly spans: readonly KeySpan[];
}

function coversAllKeys(ranges: readonly KeyRange[]): boolean {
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

/** `indexId` is that of the plan's index, or undefined for the order of the documents themselves. */
export function specifyScan(
  collectionId: number,
  indexId: number | undefined,
  plan: Plan,
  filter: Doc,
  ranges: readonly KeyRange[],
): ScanSpec {
  const { index, intervals, reverse, mayRepeat } = plan;
  let spans: KeySpan[] = [];
  if (indexId === undefined) spans = documentSpans(collectionId, intervals, ranges);
  else if (ranges.length > 0) spans = intervals.map(({ start, end }) => indexSpan(collectionId, indexId, start, end));
  const hasWholeKeys = plan.point && index.fields.some(({ path, hashed }) => path === "_id" && !hashed);
  return {
    access: indexId !== undefined ? "entries" : hasWholeKeys ? "points" : "documents",
    reverse,
    index: index.description,
    intervals,
    mayRepeat,
    ranges: indexId === undefined || coversAllKeys(ranges) ? undefined : ranges,
    filter: plan.residual ? filter : undefined,
    spans: reverse ? spans.reverse() : spans,
  };
}
