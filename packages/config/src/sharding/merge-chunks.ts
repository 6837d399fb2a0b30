import { Code, Doc, SherdError } from "@sherd/document";
import { type Bounds, CHUNKS, type ChunkRecord, chunkId, deleteRow, JOIN_RANGES } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { describeRange, withKeys } from "./bounds.ts";
import { chunkRow, isInside, parseRange, requireSharded, withChunk } from "./chunks.ts";
import { eventRow } from "./events.ts";
import { zoneRangesOf } from "./zones.ts";

/** So many removals, with the longest keys, fit one commit. */
const CHUNKS_PER_COMMIT = 64;

/** Makes neighbours on one shard, whose claim the caller holds, one chunk. After each commit the chunks cover all keys. */
export async function mergeChunks(
  coordinator: Coordinator,
  namespace: string,
  run: readonly ChunkRecord[],
): Promise<void> {
  let [merged] = run;
  for (let at = 1; at < run.length; at += CHUNKS_PER_COMMIT) {
    const taken = run.slice(at, at + CHUNKS_PER_COMMIT);
    const { max, maxBound } = taken[taken.length - 1];
    const version = Math.max(merged.version, ...taken.map((chunk) => chunk.version)) + 1;
    merged = { ...merged, max, maxBound, version, jumbo: false };
    const details = Doc.of({ min: merged.minBound, max: maxBound, chunks: taken.length + 1, shard: merged.shard });
    await coordinator.commit([
      chunkRow(merged),
      ...taken.map(({ collectionId, min }) => deleteRow(CHUNKS, chunkId(collectionId, min))),
      eventRow(coordinator, "merge", namespace, details),
    ]);
  }
  const { shard, collectionId, min, max } = merged;
  await coordinator.order(shard, JOIN_RANGES, { collectionId, min, max });
}

export function mergeOnRequest(
  coordinator: Coordinator,
  request: Bounds & { readonly namespace: string },
  deadline: number,
): Promise<void> {
  const { view } = coordinator;
  const { namespace } = request;
  const findRun = (): ChunkRecord[] => {
    const collection = requireSharded(view, namespace);
    const range = parseRange(collection, request);
    const run = [...collection.routing.chunks(range)];
    const refusal = (why: string): SherdError =>
      new SherdError(Code.IllegalOperation, `the range ${describeRange(range)} cannot be merged: ${why}`);
    if (!run[0].min.equals(range.min) || !run[run.length - 1].max.equals(range.max))
      throw refusal("it must start and end at the bounds of chunks");
    if (run.some(({ shard }) => shard !== run[0].shard)) throw refusal("its chunks lie on several shards");
    if (
      zoneRangesOf(view, namespace)
        .map(withKeys)
        .some(({ min, max }) => isInside(range, min) || isInside(range, max))
    )
      throw refusal("it reaches across the bound of a zone range");
    return run;
  };
  const merge = (): Promise<void> => mergeChunks(coordinator, namespace, findRun());
  return withChunk(coordinator, { namespace, deadline }, () => findRun()[0], merge);
}
