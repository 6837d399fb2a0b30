import type { Plan, ScanPlan } from "@sherd/query";
import { ALL_KEYS, type KeySpan, type StoreReader, splitSpan } from "@sherd/storage";
import { spansOf } from "../search/spans.ts";
import type { Job } from "./job.ts";
import { Trial, unlessShort } from "./main-thread.ts";
import { parseStages, scopeOf } from "./prepare-query.ts";

/** Compressed. Less than this is not worth a second thread. */
const LEAST_SPLIT_BYTES = 512 * 1024;
/** An entry of an index takes far less space than a document, and more time to fetch than one takes to scan. */
const LEAST_SPLIT_FETCHED_BYTES = 64 * 1024;
/** A part that ends in one of these gives far less than it reads, so the merge costs little. */
const REDUCING_STAGES = ["$_group", "$_distinctValues", "$count", "$limit"];

export interface SplitJob {
  /** Runs once for each of the `parts`, which are in the order of the scan. */
  readonly each: Job;
  readonly parts: readonly KeySpan[];
  /** Runs on the outputs of the parts. */
  readonly merge: Job;
}

/** The plan's scan, if every node above it treats each row by itself. */
function divisibleScan(plan: Plan): ScanPlan | undefined {
  if (plan.kind === "fetch" || plan.kind === "cover") return divisibleScan(plan.input);
  return plan.kind === "scan" && !plan.isLookup ? plan : undefined;
}

function cut(scan: ScanPlan, { collectionId, ranges }: Job, reader: StoreReader, count: number): KeySpan[] {
  const spans = spansOf(scan, collectionId, ranges);
  if (spans.length === 0) return [];
  const leastBytes = scan.withDocuments && !scan.index.clustered ? LEAST_SPLIT_FETCHED_BYTES : LEAST_SPLIT_BYTES;
  const extent = { start: spans[0].start, end: spans[spans.length - 1].end };
  if (reader.approximateSize(extent) < leastBytes) return [];
  if (spans.length < count) return splitSpan(reader, extent, count);
  const cuts = Array.from({ length: count }, (_, at) => spans[Math.floor((at * spans.length) / count)].start);
  return cuts.map((start, at) => ({ start, end: cuts[at + 1] ?? ALL_KEYS.end }));
}

/** Divides a blocking job among at most `count` threads, if that pays. The parts share its memory, so they must be free to spill. */
export function splitJob(job: Job, plan: Plan, reader: StoreReader, count: number): SplitJob | undefined {
  const scan = divisibleScan(plan);
  if (count < 2 || !job.context.allowDiskUse || scan === undefined) return undefined;
  try {
    const { shard, merge } = parseStages(job.stages, scopeOf(job.context, new Trial())).split();
    if (!shard.some(({ names }) => REDUCING_STAGES.includes(names[0]))) return undefined;
    const parts = cut(scan, job, reader, count);
    if (scan.reverse) parts.reverse();
    return parts.length < 2 ? undefined : { each: { ...job, stages: shard }, parts, merge: { ...job, stages: merge } };
  } catch (error) {
    return unlessShort(error);
  }
}
