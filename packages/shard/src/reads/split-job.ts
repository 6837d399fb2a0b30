import { type KeySpan, type StoreReader, splitSpan } from "@sherd/storage";
import { type Job, parseStages, scopeOf } from "./execution.ts";
import { trialBudget, unlessShort } from "./main-thread.ts";

/** Compressed. Less than this is not worth a second thread. */
const LEAST_SPLIT_BYTES = 512 * 1024;
/** A part that ends in one of these gives far less than it reads, so the merge costs little. */
const REDUCING_STAGES = ["$_group", "$count", "$limit"];

export interface SplitJob {
  /** In the order of the scan. */
  readonly parts: readonly Job[];
  /** Runs on the outputs of the parts. */
  readonly merge: Job;
}

function cutSpans({ scan, position: { spans } }: Job, reader: StoreReader, count: number): KeySpan[][] {
  const [first, last] = scan.reverse ? [spans[spans.length - 1], spans[0]] : [spans[0], spans[spans.length - 1]];
  if (reader.approximateSize({ start: first.start, end: last.end }) < LEAST_SPLIT_BYTES) return [];
  if (spans.length === 1) {
    const pieces = splitSpan(reader, first, count).map((span) => [span]);
    return scan.reverse ? pieces.reverse() : pieces;
  }
  const each = Math.ceil(spans.length / count);
  return Array.from({ length: Math.ceil(spans.length / each) }, (_, at) => spans.slice(at * each, (at + 1) * each));
}

/** Divides a blocking job among at most `count` threads, if that pays. The parts share its memory, so they must be free to spill. */
export function splitJob(job: Job, reader: StoreReader, count: number): SplitJob | undefined {
  const { position, context } = job;
  if (count < 2 || !context.allowDiskUse || position.spans.length === 0 || Number.isFinite(position.limit))
    return undefined;
  try {
    const { shard, merge } = parseStages(job.stages, scopeOf(context, trialBudget())).split();
    if (!shard.some(({ names }) => REDUCING_STAGES.includes(names[0]))) return undefined;
    const parts = cutSpans(job, reader, count).map((spans) => ({
      ...job,
      position: { ...position, spans },
      stages: shard,
      shape: undefined,
    }));
    return parts.length < 2 ? undefined : { parts, merge: { ...job, stages: merge } };
  } catch (error) {
    return unlessShort(error);
  }
}
