import { Code, Doc, type Key, SherdError } from "@sherd/document";
import type { IndexPass, PassProgress } from "@sherd/protocol";
import { duplicateKey } from "@sherd/protocol";
import { Budget } from "@sherd/runtime";
import {
  DOCUMENT_PREFIX_BYTES,
  documentKeyOfEntry,
  documentSpan,
  entryLocatorEnd,
  entryLocatorStart,
  INDEX_PREFIX_BYTES,
  indexSpan,
  type KeySpan,
  locatorInRanges,
} from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import type { Shard } from "../member/shard.ts";

type PassParts = Pick<Shard, "store" | "staging" | "latest" | "documents" | "clock">;

/** How long one call works before it reports its progress. */
const CALL_MS = 200;
/** What is indexed without a turn of the event loop: a millisecond or two. */
const SLICE = { limit: 500, maxBytes: 256 * 1024, fillCache: false };
/** The next slices are indexed while these go through the log and into the store. */
const SLICES_IN_FLIGHT = 3;
/** Decoding this much of a document costs about what one index's search for its fields does. */
const DECODED_BYTES_PER_INDEX = 64;

function resolve(
  { staging, latest }: PassParts,
  { collectionId, indexIds }: IndexPass,
): { collection: Collection; indexes: StoredIndex[] } {
  staging.check();
  const collection = latest.get(collectionId);
  const indexes = collection?.indexes.filter(({ definition }) => indexIds.includes(definition.id));
  if (collection !== undefined && indexes?.length === indexIds.length) return { collection, indexes };
  throw new SherdError(Code.IndexBuildAborted, "the shard no longer has these indexes");
}

function rest(span: KeySpan, from: Buffer | undefined): KeySpan {
  return from !== undefined && from.compare(span.start) > 0 ? { start: from, end: span.end } : span;
}

/** Reads and stages in one tick, so no write can come between a document and its entries. */
function fillSlice(shard: PassParts, pass: IndexPass, span: KeySpan): KeySpan | undefined {
  const { collection, indexes } = resolve(shard, pass);
  const page = shard.staging.reader.read(span, { ...SLICE, budget: new Budget() });
  for (const cursor = page.cursor(); cursor.next(); ) {
    const key = cursor.key();
    // A small document can have very many entries, so the size of the page does not bound that of the log entry.
    if (shard.staging.isFull) return { start: Buffer.from(key), end: span.end };
    // Orphans are never read through a new index, and must not fail its build.
    if (collection.ranges.find(key.subarray(DOCUMENT_PREFIX_BYTES)) === undefined) continue;
    const stored = Doc.fromBson(cursor.value());
    const isWorthDecoding = indexes.length > 1 && stored.sizeBytes < indexes.length * DECODED_BYTES_PER_INDEX;
    const document = isWorthDecoding ? Doc.fromFields(stored.names, stored.values) : stored;
    for (const index of indexes) shard.documents.index(collection, index, key, document);
  }
  return page.rest;
}

export async function fillIndexes(shard: PassParts, pass: IndexPass): Promise<PassProgress> {
  const endMs = shard.clock.monotonicMs() + CALL_MS;
  let span: KeySpan | undefined = rest(documentSpan(pass.collectionId), pass.from);
  shard.staging.check();
  const { epoch } = shard.staging;
  const inFlight: Promise<unknown>[] = [];
  do {
    // The slices in flight may have been lost with an earlier epoch.
    shard.staging.check(epoch);
    span = fillSlice(shard, pass, span);
    if (inFlight.push(shard.staging.commit()) > SLICES_IN_FLIGHT) await inFlight.shift();
    if (span !== undefined) await new Promise<void>((resume) => shard.clock.defer(resume));
  } while (span !== undefined && shard.clock.monotonicMs() < endMs);
  await Promise.all(inFlight);
  return { next: span?.start };
}

/**
 * Entries from different reads only suggest a duplicate; the documents, read in one tick, decide. Without one, it gives
 * the entry to compare the next with: the earlier, if its document still has the key.
 */
function confirmDuplicate(
  shard: PassParts,
  collection: Collection,
  { index, definition }: StoredIndex,
  entries: readonly Buffer[],
  indexKey: Key,
): Buffer {
  const [first, second] = entries.map((entry) => shard.documents.get(documentKeyOfEntry(entry)));
  const holds = (document: Doc): boolean => index.keys(document).some((key) => key.equals(indexKey));
  if (first === undefined || !holds(first)) return entries[1];
  if (second === undefined || !holds(second)) return entries[0];
  throw duplicateKey(
    collection.definition.namespace,
    definition.name,
    definition.key,
    index.keyValues(second, indexKey),
  );
}

function indexKeyOf(entry: Buffer): Key {
  return entry.subarray(INDEX_PREFIX_BYTES, entryLocatorStart(entry, entry.length)) as Key;
}

/** A call goes on from the last entry that the one before has seen, so that every two neighbours are compared. */
async function searchForDuplicates(shard: PassParts, pass: IndexPass): Promise<PassProgress> {
  const endMs = shard.clock.monotonicMs() + CALL_MS;
  const { collection, indexes } = resolve(shard, pass);
  await shard.staging.commit();
  for (const index of indexes.toSorted((a, b) => a.definition.id - b.definition.id)) {
    const span = rest(indexSpan(collection.id, index.definition.id), pass.from);
    if (span.start.compare(span.end) >= 0) continue;
    let previous: Buffer | undefined;
    for await (const page of shard.store.pages(span, { keysOnly: true, maxBytes: 64 * 1024, fillCache: false })) {
      for (const cursor = page.cursor(); cursor.next(); ) {
        const { bytes, keyEnd } = cursor;
        if (
          !locatorInRanges(
            collection.ranges.owned,
            bytes,
            entryLocatorStart(bytes, keyEnd),
            entryLocatorEnd(bytes, keyEnd),
          )
        )
          continue;
        const entry = cursor.key();
        const indexKey = indexKeyOf(entry);
        if (previous === undefined || !indexKey.equals(indexKeyOf(previous))) previous = entry;
        else previous = confirmDuplicate(shard, collection, index, [previous, entry], indexKey);
      }
      if (page.rest !== undefined && shard.clock.monotonicMs() >= endMs && previous?.equals(span.start) === false)
        return { next: previous };
    }
  }
  return {};
}

/** A write in flight may be what removes a duplicate, so the answer waits until that can no longer be lost. */
export async function findDuplicates(shard: PassParts, pass: IndexPass): Promise<PassProgress> {
  const { staging } = shard;
  const { epoch } = staging;
  const progress = await searchForDuplicates(shard, pass);
  staging.check(epoch);
  await staging.commit();
  return progress;
}
