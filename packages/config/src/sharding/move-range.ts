import { Code, compareKeys, MAX_KEY, MIN_KEY, SherdError } from "@sherd/document";
import {
  AWAIT_DELETION,
  type Bounds,
  type CatalogView,
  type ChunkRecord,
  COUNT_RANGE,
  chunkSizeBytesOf,
  type MoveRequest,
  type RoutedCollection,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type Cut, cutAt, describeRange, wholeBound } from "./bounds.ts";
import { isInside, keptFromNow, parseRange, requireSharded, selectChunk, withChunk } from "./chunks.ts";
import { migrate } from "./migration.ts";
import { findCuts, splitChunk } from "./split-chunk.ts";
import { requireShard } from "./zones.ts";

/** Fails unless the shard may take data. */
export function checkRecipient(view: CatalogView, name: string): void {
  if (requireShard(view, name).draining)
    throw new SherdError(Code.IllegalOperation, `${name} is being removed, so nothing can move there`);
}

/** The chunk in which a range lies that may lack one bound. */
function chunkAround(collection: RoutedCollection, { minBound, maxBound }: Partial<Bounds>): ChunkRecord {
  const { routing, shardKey } = collection;
  const range = parseRange(collection, {
    minBound: minBound ?? shardKey.uniformBound(MIN_KEY),
    maxBound: maxBound ?? shardKey.uniformBound(MAX_KEY),
  });
  if (minBound === undefined) return [...routing.chunks(range)].at(-1) as ChunkRecord;
  const chunk = routing.find(range.min);
  if (maxBound === undefined || compareKeys(range.max, chunk.max) <= 0) return chunk;
  throw new SherdError(Code.BadValue, `the range ${describeRange(range)} must lie within one chunk`);
}

/** Where the range starts and ends. A missing bound is the chunk's own, or nearer if that would be over a chunk size. */
async function cutsAround(
  coordinator: Coordinator,
  collection: RoutedCollection,
  chunk: ChunkRecord,
  asked: Partial<Bounds>,
): Promise<[Cut, Cut]> {
  const low = cutAt(asked.minBound ? wholeBound(collection.shardKey, asked.minBound) : chunk.minBound);
  const high = cutAt(asked.maxBound ? wholeBound(collection.shardKey, asked.maxBound) : chunk.maxBound);
  if (asked.minBound && asked.maxBound) return [low, high];
  const range = { collectionId: chunk.collectionId, min: low.key, max: high.key };
  const { bytes } = await coordinator.ask(chunk.shard, COUNT_RANGE, range);
  const pieces = Math.ceil(bytes / chunkSizeBytesOf(coordinator.view, collection));
  const cuts = pieces > 1 ? await findCuts(coordinator, { ...chunk, ...range }, pieces) : [];
  return asked.minBound ? [low, cuts[0] ?? high] : [cuts.at(-1) ?? low, high];
}

/** Makes the range a chunk of its own. */
async function carveOut(
  coordinator: Coordinator,
  namespace: string,
  chunk: ChunkRecord,
  asked: Partial<Bounds>,
): Promise<ChunkRecord> {
  const collection = requireSharded(coordinator.view, namespace);
  const ends = await cutsAround(coordinator, collection, chunk, asked);
  const cuts = ends.filter(({ key }) => isInside(chunk, key));
  if (cuts.length > 0) await splitChunk(coordinator, namespace, chunk, cuts, { keepUntilMs: keptFromNow(coordinator) });
  return collection.routing.find(ends[0].key);
}

export async function moveOnRequest(coordinator: Coordinator, request: MoveRequest, deadline: number): Promise<void> {
  const { view } = coordinator;
  const { namespace, what, to } = request;
  const find = (): ChunkRecord => {
    const collection = requireSharded(view, namespace);
    checkRecipient(view, to);
    return what.kind === "range" ? chunkAround(collection, what) : selectChunk(collection, what);
  };
  const moved = await withChunk(coordinator, { namespace, others: [to], deadline }, find, async (whole) => {
    if (whole.shard === to) return undefined;
    const chunk = what.kind === "range" ? await carveOut(coordinator, namespace, whole, what) : whole;
    await migrate(coordinator, namespace, chunk, to);
    return chunk;
  });
  if (moved === undefined || !request.waitForDelete) return;
  const { shard, collectionId, min, max } = moved;
  while (!(await coordinator.ask(shard, AWAIT_DELETION, { collectionId, min, max }, deadline)));
}
