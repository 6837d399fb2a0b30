import { Code, compareKeys, Doc, type Key, SherdError } from "@sherd/document";
import type { Update } from "@sherd/query";
import { indexEntryKey, putIndexEntry, type Store } from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import { KeyCeiling } from "../collections/key-ceiling.ts";
import { ChangeKind } from "../history/notes.ts";
import type { LatestState } from "./latest-state.ts";
import type { LockOwner, LockTable } from "./lock-table.ts";
import type { Staging } from "./staging.ts";
import { duplicateKey, entriesOf, isTaken } from "./unique-keys.ts";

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
}

/**
 * A `decided` change needs no check: an expiry, or one of a committed transaction. A `copy` is of a document that exists
 * elsewhere, and is no part of the history.
 */
export type Origin = "user" | "decided" | "copy";

export type ChangeListener = (change: Change, origin: Origin) => void;

export function kindOf({ before, after, update, kind }: Change): ChangeKind {
  if (before === undefined) return ChangeKind.Insert;
  if (after === undefined) return ChangeKind.Delete;
  return kind === ChangeKind.Replace || update?.kind === "replacement" ? ChangeKind.Replace : ChangeKind.Update;
}

const NO_KEYS: readonly Key[] = [];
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
function checkEntryBytes(earlierBytes: number, indexKeys: readonly Key[], key: Buffer): number {
  let bytes = earlierBytes;
  for (const indexKey of indexKeys) bytes += indexKey.length + key.length + ENTRY_OVERHEAD_BYTES;
  if (bytes <= MAX_ENTRY_BYTES) return bytes;
  throw new SherdError(
    Code.ExceededMemoryLimit,
    `the index entries of one document can take at most ${MAX_ENTRY_BYTES} bytes`,
  );
}

/** One that is being built may not hold the document yet, or may be unable to. */
function indexesAffectedBy({ indexes }: Collection, update: Update): StoredIndex[] {
  return indexes.filter(({ index, definition }) => definition.building || index.isAffectedBy(update));
}

function isUnique({ definition }: StoredIndex): boolean {
  return definition.unique === true || definition.prepareUnique === true;
}

/** Stages documents together with their index entries and their ranges' sizes. */
export class Documents {
  /** Called for each change that has passed its checks, before it is staged. One may stage more, or throw to refuse it. */
  readonly beforeChange = new Set<ChangeListener>();
  /** Called for each change once it is staged. */
  readonly afterChange = new Set<ChangeListener>();
  readonly #store: Store;
  readonly #staging: Staging;
  readonly #latest: LatestState;
  readonly #locks: LockTable;

  constructor(store: Store, staging: Staging, latest: LatestState, locks: LockTable) {
    this.#store = store;
    this.#staging = staging;
    this.#latest = latest;
    this.#locks = locks;
  }

  /** A document as it will be once all that is staged is applied. */
  get(key: Buffer): Doc | undefined {
    const bytes = this.#staging.get(key);
    return bytes && Doc.fromBson(bytes);
  }

  /** Whether `get` would find a document. */
  has(collection: Collection, key: Buffer): boolean {
    collection.ceiling ??= new KeyCeiling(this.#store, collection.id, this.#staging.uncommitted);
    return !collection.ceiling.isBelow(key) && this.#staging.get(key) !== undefined;
  }

  /** Locks the keys of an insert that `stage` would take. Otherwise it gives false, or throws as `stage` would. */
  reserve(collection: Collection, key: Buffer, document: Doc, owner: LockOwner): boolean {
    if (this.has(collection, key) || !this.#locks.lockKey(key, owner)) return false;
    let entryBytes = 0;
    for (const stored of collection.indexes) {
      const indexKeys = stored.index.keys(document);
      entryBytes = checkEntryBytes(entryBytes, indexKeys, key);
      if (!isUnique(stored)) continue;
      for (const indexKey of indexKeys)
        if (!this.#locks.lockKey(this.#checkUnique(collection, stored, indexKey, key, document, owner), owner))
          return false;
    }
    return true;
  }

  /**
   * Stages all of a change or, if it throws, nothing. It checks neither ownership nor the validator. Only a
   * user's change is checked against unique indexes, and throws a `LockConflict` for a key that anyone but `owner` holds.
   */
  stage(change: Change, origin: Origin, owner?: LockOwner): void {
    const isChecked = origin === "user";
    const { collection, key, before, after, update } = change;
    const indexes = update === undefined ? collection.indexes : indexesAffectedBy(collection, update);
    const differences: (readonly Key[])[] = new Array(2 * indexes.length);
    if (isChecked) this.#locks.checkKey(key, owner);
    let entryBytes = 0;
    for (let i = 0; i < indexes.length; i++) {
      const stored = indexes[i];
      const oldKeys = heldKeys(stored, before);
      const newKeys = after === undefined ? NO_KEYS : stored.index.keys(after);
      const added = without(newKeys, oldKeys);
      if (isChecked && after !== undefined && isUnique(stored))
        for (const indexKey of added) this.#checkUnique(collection, stored, indexKey, key, after, owner);
      entryBytes = checkEntryBytes(entryBytes, newKeys, key);
      differences[2 * i] = without(oldKeys, newKeys);
      differences[2 * i + 1] = added;
    }
    if (this.beforeChange.size > 0) for (const listener of this.beforeChange) listener(change, origin);

    const bytes = after?.bson;
    if (origin !== "copy")
      this.#staging.notes.change(kindOf(change), this.#staging.batch.sizeBytes, before?.bson, bytes);
    this.#staging.set(key, bytes);
    if (before === undefined) collection.ceiling?.raise(key);
    const { batch } = this.#staging;
    for (let i = 0; i < indexes.length; i++) {
      for (const indexKey of differences[2 * i]) batch.delete(indexEntryKey(indexes[i].definition.id, indexKey, key));
      if (after !== undefined) this.#enter(collection, indexes[i], differences[2 * i + 1], key, after);
    }
    const documents = (after ? 1 : 0) - (before ? 1 : 0);
    const growthBytes = (bytes?.length ?? 0) - (before?.sizeBytes ?? 0);
    if (documents !== 0 || growthBytes !== 0) {
      const range = collection.ranges.findDocument(key);
      if (range !== undefined) this.#latest.resize(collection.id, range, documents, growthBytes);
    }
    if (this.afterChange.size > 0) for (const listener of this.afterChange) listener(change, origin);
  }

  /** Stages the entries of a document, as `get` gives it, in an index that is being built. It does not check uniqueness. */
  index(collection: Collection, stored: StoredIndex, key: Buffer, document: Doc): void {
    const indexKeys = stored.index.keys(document);
    checkEntryBytes(0, indexKeys, key);
    this.#enter(collection, stored, indexKeys, key, document);
  }

  /** Fails unless the document at `key` may take a key of a unique index. It gives the key's name in the lock table. */
  #checkUnique(
    collection: Collection,
    stored: StoredIndex,
    indexKey: Key,
    key: Buffer,
    document: Doc,
    owner: LockOwner | undefined,
  ): Buffer {
    const entries = entriesOf(collection, stored, indexKey);
    this.#locks.checkKey(entries.start, owner);
    if (!isTaken(this.#staging.reader, collection, entries, key)) return entries.start;
    const { name, key: pattern } = stored.definition;
    throw duplicateKey(collection.definition.namespace, name, pattern, stored.index.keyValues(document, indexKey));
  }

  #enter(collection: Collection, stored: StoredIndex, indexKeys: readonly Key[], key: Buffer, document: Doc): void {
    const { batch } = this.#staging;
    for (const indexKey of indexKeys) putIndexEntry(batch, stored.definition.id, indexKey, key);
    const { index, definition } = stored;
    const [arrayFields, lossyFields] = [index.arrayFieldsWith(document), index.lossyFieldsWith(document)];
    if (arrayFields !== index.arrayFields || lossyFields !== index.lossyFields)
      this.#latest.markIndexFields(collection.id, definition.id, arrayFields, lossyFields);
  }
}
