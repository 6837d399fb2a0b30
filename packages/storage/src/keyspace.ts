// Where each record lies in a store; docs/internals/disk-format.md has the table. native/src/keyspace.h knows the prefixes too.
// A document's *locator* is its key without the collection's prefix: the encoded shard key, then the encoded `_id`.
import { copyBytes, type Key, readInt32, writeInt32 } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import { type KeySpan, prefixSpan } from "./key-span.ts";
import { type Batch, NO_BYTES } from "./records.ts";

const STATE = 1;
const COLLECTION = 2;
const DOCUMENTS = 0;
const INDEXES = 1;
const COLLECTION_PREFIX_BYTES = 5;
/** Where the locator starts in a document's key. */
export const DOCUMENT_PREFIX_BYTES = 6;
/** Where the index key starts in an index entry. */
export const INDEX_PREFIX_BYTES = 10;
/** An entry's last byte is its locator's length, or this after a uint32 that is. */
const LONG_LOCATOR = 0xff;

function writeId(key: Buffer, at: number, id: number): void {
  if (id >>> 0 !== id) throw new RangeError(`The id ${id} is not a uint32`);
  key[at] = id >>> 24;
  key[at + 1] = id >>> 16;
  key[at + 2] = id >>> 8;
  key[at + 3] = id;
}

function collectionKey(collectionId: number, sizeBytes: number): Buffer {
  const key = Buffer.allocUnsafe(sizeBytes);
  key[0] = COLLECTION;
  writeId(key, 1, collectionId);
  return key;
}

function indexBound(collectionId: number, indexId: number, indexKey: Uint8Array): Buffer {
  const key = collectionKey(collectionId, INDEX_PREFIX_BYTES + indexKey.length);
  key[COLLECTION_PREFIX_BYTES] = INDEXES;
  writeId(key, COLLECTION_PREFIX_BYTES + 1, indexId);
  copyBytes(indexKey, 0, indexKey.length, key, INDEX_PREFIX_BYTES);
  return key;
}

/** The key of a state record. `kind` is a byte; each part is a uint32 or bytes, and they sort in that order. */
export function stateKey(kind: number, ...parts: readonly (number | Uint8Array)[]): Buffer {
  if ((kind & 0xff) !== kind) throw new RangeError(`The state kind ${kind} is not a byte`);
  let sizeBytes = 2;
  for (const part of parts) sizeBytes += typeof part === "number" ? 4 : part.length;
  const key = Buffer.allocUnsafe(sizeBytes);
  key[0] = STATE;
  key[1] = kind;
  let at = 2;
  for (const part of parts) {
    if (typeof part === "number") writeId(key, at, part);
    else copyBytes(part, 0, part.length, key, at);
    at += typeof part === "number" ? 4 : part.length;
  }
  return key;
}

/** The state records of a kind whose keys begin with these parts. */
export function stateSpan(kind: number, ...parts: readonly (number | Uint8Array)[]): KeySpan {
  return prefixSpan(stateKey(kind, ...parts));
}

/** The kind of the state record whose key starts at `keyStart`, or undefined for any other key. */
export function stateKindOf(bytes: Uint8Array, keyStart = 0): number | undefined {
  return bytes[keyStart] === STATE ? bytes[keyStart + 1] : undefined;
}

/** The collection of the document or index entry whose key starts at `keyStart`, or undefined for any other key. */
export function collectionIdOf(bytes: Buffer, keyStart = 0): number | undefined {
  return bytes[keyStart] === COLLECTION ? bytes.readUInt32BE(keyStart + 1) : undefined;
}

export function isDocumentKey(bytes: Uint8Array, keyStart = 0): boolean {
  return bytes[keyStart] === COLLECTION && bytes[keyStart + COLLECTION_PREFIX_BYTES] === DOCUMENTS;
}

export function isIndexEntryKey(bytes: Uint8Array, keyStart = 0): boolean {
  return bytes[keyStart] === COLLECTION && bytes[keyStart + COLLECTION_PREFIX_BYTES] === INDEXES;
}

/** A document's key, from the locator in `locator[start, end)`. */
export function documentKey(collectionId: number, locator: Uint8Array, start = 0, end = locator.length): Buffer {
  const key = collectionKey(collectionId, DOCUMENT_PREFIX_BYTES + end - start);
  key[COLLECTION_PREFIX_BYTES] = DOCUMENTS;
  copyBytes(locator, start, end, key, DOCUMENT_PREFIX_BYTES);
  return key;
}

function entryKeyBytes(indexKey: Key, ofDocument: Buffer): number {
  const locatorBytes = ofDocument.length - DOCUMENT_PREFIX_BYTES;
  return INDEX_PREFIX_BYTES + indexKey.length + locatorBytes + (locatorBytes >= LONG_LOCATOR ? 5 : 1);
}

function writeEntryKey(target: Buffer, at: number, indexId: number, indexKey: Key, ofDocument: Buffer): void {
  const locatorBytes = ofDocument.length - DOCUMENT_PREFIX_BYTES;
  const locatorAt = at + INDEX_PREFIX_BYTES + indexKey.length;
  const isLong = locatorBytes >= LONG_LOCATOR;
  copyBytes(ofDocument, 0, COLLECTION_PREFIX_BYTES, target, at);
  target[at + COLLECTION_PREFIX_BYTES] = INDEXES;
  writeId(target, at + COLLECTION_PREFIX_BYTES + 1, indexId);
  copyBytes(indexKey, 0, indexKey.length, target, at + INDEX_PREFIX_BYTES);
  copyBytes(ofDocument, DOCUMENT_PREFIX_BYTES, ofDocument.length, target, locatorAt);
  if (isLong) writeInt32(target, locatorAt + locatorBytes, locatorBytes);
  target[locatorAt + locatorBytes + (isLong ? 4 : 0)] = isLong ? LONG_LOCATOR : locatorBytes;
}

/** The entry that an index holds for one of a document's index keys. Its value is empty. */
export function indexEntryKey(indexId: number, indexKey: Key, ofDocument: Buffer): Buffer {
  const key = Buffer.allocUnsafe(entryKeyBytes(indexKey, ofDocument));
  writeEntryKey(key, 0, indexId, indexKey, ofDocument);
  return key;
}

/** Puts that entry, with no buffer of its own. */
export function putIndexEntry(batch: Batch, indexId: number, indexKey: Key, ofDocument: Buffer): void {
  const at = batch.putUnwritten(entryKeyBytes(indexKey, ofDocument));
  writeEntryKey(batch.memory, at, indexId, indexKey, ofDocument);
}

/** Where the locator starts, and so where the index key ends, in the index entry that ends at `keyEnd`. */
export function entryLocatorStart(bytes: Uint8Array, keyEnd: number): number {
  const last = bytes[keyEnd - 1];
  return last === LONG_LOCATOR ? keyEnd - 5 - readInt32(bytes, keyEnd - 5) : keyEnd - 1 - last;
}

/** Where the locator ends in the index entry that ends at `keyEnd`. */
export function entryLocatorEnd(bytes: Uint8Array, keyEnd: number): number {
  return keyEnd - (bytes[keyEnd - 1] === LONG_LOCATOR ? 5 : 1);
}

/** The key of the document that the index entry in `bytes[keyStart, keyEnd)` points to. */
export function documentKeyOfEntry(bytes: Buffer, keyStart = 0, keyEnd = bytes.length): Buffer {
  const collectionId = bytes.readUInt32BE(keyStart + 1);
  return documentKey(collectionId, bytes, entryLocatorStart(bytes, keyEnd), entryLocatorEnd(bytes, keyEnd));
}

/** A collection's documents and all its indexes. */
export function collectionSpan(collectionId: number): KeySpan {
  return prefixSpan(collectionKey(collectionId, COLLECTION_PREFIX_BYTES));
}

/** The documents whose locators lie in `[start, end)`, such as a shard key range. Without bounds, all of them. */
export function documentSpan(collectionId: number, start: Uint8Array = NO_BYTES, end?: Uint8Array): KeySpan {
  return {
    start: documentKey(collectionId, start),
    end: end ? documentKey(collectionId, end) : prefixSpan(documentKey(collectionId, NO_BYTES)).end,
  };
}

/** The entries whose index key and locator lie in `[start, end)`. Without bounds, the whole index. */
export function indexSpan(
  collectionId: number,
  indexId: number,
  start: Uint8Array = NO_BYTES,
  end?: Uint8Array,
): KeySpan {
  return {
    start: indexBound(collectionId, indexId, start),
    end: end ? indexBound(collectionId, indexId, end) : prefixSpan(indexBound(collectionId, indexId, NO_BYTES)).end,
  };
}

/**
 * Whether the locator in `bytes[start, end)` has its shard key in one of the ranges, which are ascending and disjoint.
 * The `_id` after the shard key cannot change the answer, since no encoded value is a prefix of another.
 */
export function locatorInRanges(ranges: readonly KeyRange[], bytes: Uint8Array, start: number, end: number): boolean {
  return rangeOfLocator(ranges, bytes, start, end) >= 0;
}

/** As `locatorInRanges`, giving the range's position or -1. */
export function rangeOfLocator(ranges: readonly KeyRange[], bytes: Uint8Array, start: number, end: number): number {
  let low = 0;
  let high = ranges.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBelow(bytes, start, end, ranges[middle].min)) high = middle;
    else low = middle + 1;
  }
  return low > 0 && isBelow(bytes, start, end, ranges[low - 1].max) ? low - 1 : -1;
}

function isBelow(bytes: Uint8Array, start: number, end: number, bound: Key): boolean {
  const shared = Math.min(end - start, bound.length);
  for (let i = 0; i < shared; i++) if (bytes[start + i] !== bound[i]) return bytes[start + i] < bound[i];
  return end - start < bound.length;
}
