import { Code, compareKeys, type Key, SherdError } from "@sherd/document";
import {
  type Bounds,
  type CatalogChange,
  type CatalogView,
  CHUNKS,
  type ChunkRecord,
  type ChunkSelector,
  chunkId,
  type KeyRange,
  putRow,
  type RoutedCollection,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import type { Claim } from "../coordinator/locks.ts";
import { type BoundedRange, checkAscending, describeRange, sameRange, wholeBound, withKeys } from "./bounds.ts";

/** How long the balancer leaves a bound alone that a user or an initial layout has set. */
const KEEP_BOUND_MS = 60 * 60 * 1000;

export function keptFromNow({ clock }: Coordinator): number {
  return clock.now() + KEEP_BOUND_MS;
}

/** Takes only a record's own fields, so that sizes and the like stay out of the catalog. */
export function chunkRow(chunk: ChunkRecord): CatalogChange {
  const { collectionId, min, max, minBound, maxBound, shard, version, jumbo, keepUntilMs } = chunk;
  const record = { collectionId, min, max, minBound, maxBound, shard, version, jumbo };
  return putRow(CHUNKS, chunkId(collectionId, min), keepUntilMs === undefined ? record : { ...record, keepUntilMs });
}

/** The chunks with which a new collection id starts. */
export function firstChunkRows(
  coordinator: Coordinator,
  collectionId: number,
  ranges: readonly (BoundedRange & { readonly shard: string })[],
): CatalogChange[] {
  const shared = { collectionId, version: 1, jumbo: false, keepUntilMs: keptFromNow(coordinator) };
  return ranges.map((range) => chunkRow({ ...range, ...shared }));
}

/** Splits, merges and migrations on one shard take turns, and a collection keeps its definition meanwhile. */
export function chunkClaim(namespace: string, ...shards: string[]): Claim {
  return { shared: [namespace], exclusive: shards.map(shardLock) };
}

export function shardLock(shard: string): string {
  return `chunks of ${shard}`;
}

export function requireSharded(view: CatalogView, namespace: string): RoutedCollection {
  const collection = view.collection(namespace);
  if (collection === undefined) throw new SherdError(Code.NamespaceNotFound, `there is no collection ${namespace}`);
  if (!collection.sharded) throw new SherdError(Code.NamespaceNotSharded, `${namespace} is not sharded`);
  return collection;
}

/** Whether the catalog still has the chunk as it was planned with, under this namespace. */
export function isCurrent(view: CatalogView, namespace: string, chunk: ChunkRecord): boolean {
  const present = view.collection(namespace)?.routing.find(chunk.min);
  return present?.collectionId === chunk.collectionId && present.version === chunk.version && sameRange(present, chunk);
}

export function parseRange({ shardKey }: RoutedCollection, bounds: Bounds): BoundedRange {
  const range = withKeys({
    minBound: wholeBound(shardKey, bounds.minBound),
    maxBound: wholeBound(shardKey, bounds.maxBound),
  });
  checkAscending(range);
  return range;
}

export function selectChunk(collection: RoutedCollection, selector: ChunkSelector): ChunkRecord {
  const { shardKey, routing } = collection;
  if (selector.kind === "find") return routing.find(shardKey.keyOf(selector.document));
  const range = parseRange(collection, selector);
  const chunk = routing.find(range.min);
  if (sameRange(chunk, range)) return chunk;
  throw new SherdError(Code.BadValue, `no chunk has the bounds ${describeRange(range)}; config.chunks lists them`);
}

export function isInside(chunk: KeyRange, key: Key): boolean {
  return compareKeys(chunk.min, key) < 0 && compareKeys(key, chunk.max) < 0;
}

/** Runs `work` on the chunk that `find` gives, once its shard and the `others` are free. Meanwhile it may move. */
export async function withChunk<T>(
  { locks }: Coordinator,
  { namespace, others = [], deadline }: { namespace: string; others?: string[]; deadline: number },
  find: () => ChunkRecord,
  work: (chunk: ChunkRecord) => Promise<T>,
): Promise<T> {
  for (;;) {
    const { shard } = find();
    const outcome = await locks.hold(chunkClaim(namespace, shard, ...others), deadline, async () => {
      const chunk = find();
      return chunk.shard === shard ? { result: await work(chunk) } : undefined;
    });
    if (outcome !== undefined) return outcome.result;
  }
}
