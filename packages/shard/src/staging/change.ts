import { Code, compareKeys, type Doc, type Key, SherdError } from "@sherd/document";
import type { Update } from "@sherd/query";
import { type Batch, indexEntryKey, putIndexEntry } from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import type { ChangeDetails, ChangeKind } from "../history/notes.ts";

/** One document's change. `collection` is from `shard.latest`, and `before` from `Documents.get`, with no `await` since. */
export interface Change {
  readonly collection: Collection;
  readonly key: Buffer;
  readonly before: Doc | undefined;
  readonly after: Doc | undefined;
  /** What made `after` of `before`. Indexes on other fields are left alone. */
  readonly update?: Update | undefined;
  /** For a change that no longer has its `update`. */
  readonly kind?: ChangeKind;
  readonly details?: ChangeDetails | undefined;
}

const NO_KEYS: readonly Key[] = [];
const NO_CHANGES: readonly EntryChange[] = [];
/** An update removes as much as it adds, and both must fit in one log entry. */
const MAX_ENTRY_BYTES = 64 * 1024 * 1024;
const ENTRY_OVERHEAD_BYTES = 16;

/** Those of `keys` that `others` lacks. Both are ascending. */
function without(keys: readonly Key[], others: readonly Key[]): readonly Key[] {
  if (keys.length === 0 || others.length === 0) return keys;
  if (keys.length === 1 && others.length === 1) return compareKeys(keys[0], others[0]) === 0 ? NO_KEYS : keys;
  let at = 0;
  return keys.filter((key) => {
    while (at < others.length && compareKeys(others[at], key) < 0) at++;
    return at === others.length || compareKeys(others[at], key) !== 0;
  });
}

/** The keys that a document has in an index. One that cannot be indexed has none yet in an index being built. */
function heldKeys({ index, definition }: StoredIndex, document: Doc | undefined): readonly Key[] {
  if (document === undefined) return NO_KEYS;
  try {
    return index.keys(document);
  } catch (error) {
    if (definition.building) return NO_KEYS;
    throw error;
  }
}

/** Adds the size of a document's entries in one index to a total. Each entry repeats the document's key. */
export function checkEntryBytes(earlierBytes: number, indexKeys: readonly Key[], key: Buffer): number {
  let bytes = earlierBytes;
  for (const indexKey of indexKeys) bytes += indexKey.length + key.length + ENTRY_OVERHEAD_BYTES;
  if (bytes <= MAX_ENTRY_BYTES) return bytes;
  throw new SherdError(
    Code.ExceededMemoryLimit,
    `the index entries of one document can take at most ${MAX_ENTRY_BYTES} bytes`,
  );
}

export function isUnique({ definition }: StoredIndex): boolean {
  return definition.unique === true || definition.prepareUnique === true;
}

/** What a change does to one index. */
export interface EntryChange {
  readonly stored: StoredIndex;
  readonly removed: readonly Key[];
  readonly added: readonly Key[];
}

export function entryChangeOf(stored: StoredIndex, before: Doc | undefined, after: Doc | undefined): EntryChange {
  return difference(stored, heldKeys(stored, before), after === undefined ? NO_KEYS : stored.index.keys(after));
}

function difference(stored: StoredIndex, oldKeys: readonly Key[], newKeys: readonly Key[]): EntryChange {
  return { stored, removed: without(oldKeys, newKeys), added: without(newKeys, oldKeys) };
}

/** It fails for a document that cannot be indexed. */
export function entryChangesOf({ collection, key, before, after, update }: Change): readonly EntryChange[] {
  let entryBytes = 0;
  let changes: EntryChange[] | undefined;
  for (const stored of collection.indexes) {
    // One that is being built may not hold the document yet, or may be unable to.
    if (update !== undefined && !stored.definition.building && !stored.index.isAffectedBy(update)) continue;
    const oldKeys = heldKeys(stored, before);
    const newKeys = after === undefined ? NO_KEYS : stored.index.keys(after);
    entryBytes = checkEntryBytes(entryBytes, newKeys, key);
    const change = difference(stored, oldKeys, newKeys);
    if (changes === undefined) changes = [change];
    else changes.push(change);
  }
  return changes ?? NO_CHANGES;
}

/** Adds a document's record, and then those of its index entries. */
export function writeRecords(
  batch: Batch,
  key: Buffer,
  bytes: Buffer | undefined,
  entries: readonly EntryChange[],
): void {
  if (bytes === undefined) batch.delete(key);
  else batch.put(key, bytes);
  for (const { stored, removed, added } of entries) {
    for (const indexKey of removed) batch.delete(indexEntryKey(stored.definition.id, indexKey, key));
    for (const indexKey of added) putIndexEntry(batch, stored.definition.id, indexKey, key);
  }
}
