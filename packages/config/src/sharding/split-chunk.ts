import { Code, Doc, type Key, SherdError } from "@sherd/document";
import {
  type CatalogChange,
  type ChunkRecord,
  CUT_RANGES,
  FIND_SPLIT_BOUNDS,
  type SplitRequest,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { isRepeat, outcomeRow } from "../definitions/outcomes.ts";
import { type Cut, cutAt, describeRange, divide, wholeBound } from "./bounds.ts";
import { chunkRow, isInside, keptFromNow, requireSharded, selectChunk, withChunk } from "./chunks.ts";
import { eventRow } from "./events.ts";

/** So many chunks with the largest bounds fit one commit. */
export const MAX_PIECES = 32;
/** A chunk that was sharded with its data can be of any size. */
const SCAN_TIMEOUT_MS = 60 * 60 * 1000;

export interface SplitOptions {
  /** For bounds that a user has asked for. */
  readonly keepUntilMs?: number;
  readonly alongWith?: readonly CatalogChange[];
}

/** Cuts that give up to `pieces` with as many documents each; none if the chunk has fewer than two key values. */
export async function findCuts(coordinator: Coordinator, chunk: ChunkRecord, pieces: number): Promise<Cut[]> {
  const { collectionId, min, max, shard } = chunk;
  const request = { collectionId, min, max, pieces };
  return (await coordinator.ask(shard, FIND_SPLIT_BOUNDS, request, coordinator.clock.now() + SCAN_TIMEOUT_MS)).map(
    cutAt,
  );
}

export async function cutOnShard(
  coordinator: Coordinator,
  { shard, collectionId }: ChunkRecord,
  keys: Key[],
): Promise<void> {
  await coordinator.order(shard, CUT_RANGES, { collectionId, keys }, coordinator.clock.now() + SCAN_TIMEOUT_MS);
}

/**
 * Splits a chunk, whose claim the caller holds, at fewer than `MAX_PIECES` ascending cuts. It needs no job: a shard
 * that counts in finer ranges than the catalog's does no harm.
 */
export async function splitChunk(
  coordinator: Coordinator,
  namespace: string,
  chunk: ChunkRecord,
  cuts: readonly Cut[],
  { keepUntilMs, alongWith = [] }: SplitOptions = {},
): Promise<void> {
  await cutOnShard(
    coordinator,
    chunk,
    cuts.map(({ key }) => key),
  );
  const rows = divide(chunk, cuts).map((piece, i) =>
    chunkRow({ ...chunk, ...piece, version: chunk.version + 1, jumbo: false, ...(i > 0 && { keepUntilMs }) }),
  );
  const details = Doc.of({ min: chunk.minBound, max: chunk.maxBound, pieces: rows.length, shard: chunk.shard });
  await coordinator.commit([...rows, eventRow(coordinator, "split", namespace, details), ...alongWith]);
}

export async function splitOnRequest(coordinator: Coordinator, request: SplitRequest, deadline: number): Promise<void> {
  const { view } = coordinator;
  const { namespace, at, requestId } = request;
  const middle = (bound: Doc): Cut => cutAt(wholeBound(requireSharded(view, namespace).shardKey, bound));
  const find = (): ChunkRecord => {
    const collection = requireSharded(view, namespace);
    return at.kind === "middle" ? collection.routing.find(middle(at.bound).key) : selectChunk(collection, at);
  };
  if (isRepeat(coordinator, request)) return;
  return withChunk(coordinator, { namespace, deadline }, find, async (chunk) => {
    if (isRepeat(coordinator, request)) return;
    const cuts = at.kind === "middle" ? [middle(at.bound)] : await findCuts(coordinator, chunk, 2);
    if (cuts.length === 0)
      throw new SherdError(
        Code.CannotSplit,
        `the chunk ${describeRange(chunk)} has no median: it holds one key value or none`,
      );
    const options = { keepUntilMs: keptFromNow(coordinator), alongWith: [outcomeRow(coordinator, requestId, null)] };
    if (isInside(chunk, cuts[0].key)) await splitChunk(coordinator, namespace, chunk, cuts, options);
  });
}
