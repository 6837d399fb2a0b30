import { afterPrefix, compareKeys, Doc, encodeKey, type Key, timeLimitExpired } from "@sherd/document";
import { type CollectionRange, keyOfBound, MAX_BOUND_BYTES, type ShardKey } from "@sherd/protocol";
import { documentSpan, type KeySpan, type StoreReader } from "@sherd/storage";
import type { Shard } from "../member/shard.ts";
import { type CountParts, countRange, owning, spanOf } from "./range-sizes.ts";

/** How many key values in a row are tried as a bound before the place is given up. */
const MAX_CANDIDATES = 64;

async function boundAtStart(reader: StoreReader, shardKey: ShardKey, span: KeySpan): Promise<Doc | undefined> {
  const cursor = (await reader.scan(span, { limit: 1 })).cursor();
  return cursor.next() ? shardKey.boundOf(Doc.fromBson(cursor.value())).detach() : undefined;
}

export async function firstBound(
  shard: Pick<Shard, "store" | "collections" | "replica">,
  range: CollectionRange,
): Promise<Doc | null> {
  shard.replica.checkReadable();
  return (await boundAtStart(shard.store, owning(shard.collections, range).shardKey, spanOf(range))) ?? null;
}

/** The keys of the documents that start the second and later of `pieces` equal parts. */
async function* quantiles(
  { store, clock }: CountParts,
  span: KeySpan,
  { documents, pieces, deadline }: { documents: number; pieces: number; deadline: number },
): AsyncGenerator<Buffer> {
  let piece = 1;
  let seen = 0;
  for await (const page of store.pages(span, { keysOnly: true })) {
    if (clock.now() >= deadline) throw timeLimitExpired();
    for (const cursor = page.cursor(); cursor.next(); seen++) {
      for (; seen >= Math.floor((documents * piece) / pieces); piece++) {
        yield cursor.key();
        if (piece === pieces - 1) return;
      }
    }
  }
}

/**
 * Documents with one key value stay together. So a bound is the value at a quantile or, if that value starts its piece
 * already, the next one.
 */
export async function findSplitBounds(
  shard: CountParts,
  range: CollectionRange,
  pieces: number,
  deadline: number,
): Promise<Doc[]> {
  const { documents } = await countRange(shard, range, deadline);
  const { shardKey } = owning(shard.collections, range);
  const { store } = shard;
  const span = spanOf(range);
  const above = (key: Key): Promise<Doc | undefined> =>
    boundAtStart(store, shardKey, documentSpan(range.collectionId, afterPrefix(key), range.max));
  const keyOf = ({ values }: Doc): Key => encodeKey(values);

  const first = await boundAtStart(store, shardKey, span);
  if (first === undefined || (await above(keyOf(first))) === undefined) return [];
  const bounds: Doc[] = [];
  let previous = keyOf(first);
  for await (const start of quantiles(shard, span, { documents, pieces, deadline })) {
    let bound = await boundAtStart(store, shardKey, { start, end: span.end });
    if (bound !== undefined && compareKeys(keyOf(bound), previous) < 0) continue;
    for (let tries = 0; bound !== undefined && tries < MAX_CANDIDATES; tries++) {
      const key = keyOf(bound);
      // A key of all MaxKey is no bound: as one it means the end of all keys.
      if (!key.equals(previous) && bound.sizeBytes <= MAX_BOUND_BYTES && key.equals(keyOfBound(bound))) {
        bounds.push(bound);
        previous = key;
        break;
      }
      bound = await above(key);
    }
  }
  return bounds;
}
