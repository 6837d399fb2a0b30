import { Code, Doc, type Key, SherdError } from "@sherd/document";
import { duplicateKey } from "@sherd/protocol";
import { putIndexEntry, type Store } from "@sherd/storage";
import { type Collection, DOCUMENT_ORDER_ID, type StoredIndex } from "../collections/collection.ts";
import { KeyCeiling } from "../collections/key-ceiling.ts";
import { type ChangeDetails, ChangeKind } from "../history/notes.ts";
import { type Change, checkEntryBytes, entryChangesOf, isUnique, writeRecords } from "./change.ts";
import type { LatestState } from "./latest-state.ts";
import type { LockOwner, LockTable } from "./lock-table.ts";
import type { Staging } from "./staging.ts";
import { entriesOf, isTaken } from "./unique-keys.ts";

/**
 * A `decided` change needs no check: an expiry, or one of a committed transaction. A `copy` is of a document that exists
 * elsewhere, and is no part of the history.
 */
export type Origin = "user" | "decided" | "copy";

export type ChangeListener = (change: Change, origin: Origin) => void;

export function kindOf({ before, after, update, kind }: Change): ChangeKind {
  if (kind !== undefined) return kind;
  if (before === undefined) return ChangeKind.Insert;
  if (after === undefined) return ChangeKind.Delete;
  return update?.kind === "replacement" ? ChangeKind.Replace : ChangeKind.Update;
}

export function detailsOf({ details, update }: Change): ChangeDetails | undefined {
  const shape = update?.shape;
  return shape === undefined ? details : { shape };
}

/** Stages documents together with their index entries and their ranges' sizes. */
export class Documents {
  /** Called for each change that has passed its checks, before it is staged. One may stage more, or throw to refuse it. */
  readonly beforeChange = new Set<ChangeListener>();
  /** Each throws for a change that a `beforeChange` listener would refuse. A transaction asks them before it commits. */
  readonly vetoes = new Set<(change: Change) => void>();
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
    const { collection, key, before, after } = change;
    if (origin === "user") this.#locks.checkKey(key, owner);
    const entries = entryChangesOf(change);
    for (const { stored, added } of entries) {
      if (origin !== "user" || after === undefined || !isUnique(stored)) continue;
      for (const indexKey of added) this.#checkUnique(collection, stored, indexKey, key, after, owner);
    }
    if (this.beforeChange.size > 0) for (const listener of this.beforeChange) listener(change, origin);

    const bytes = after?.bson;
    if (origin !== "copy") {
      const { notes, batch } = this.#staging;
      const details = detailsOf(change);
      notes.collection(collection.note);
      if (details !== undefined) notes.details(details);
      notes.change(kindOf(change), batch.sizeBytes, before?.bson, bytes);
    }
    writeRecords(this.#staging.batch, key, bytes, entries);
    if (before === undefined) collection.ceiling?.raise(key);
    if (after !== undefined) for (const { stored } of entries) this.noteValues(collection, stored, after);
    if (after !== undefined && collection.keys.isNumbered) this.#markArrays(collection, after);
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
    for (const indexKey of indexKeys) putIndexEntry(this.#staging.batch, stored.definition.id, indexKey, key);
    this.noteValues(collection, stored, document);
  }

  /** Stages what the planner must know of this document's values in an index, such as that some are arrays. */
  noteValues(collection: Collection, stored: StoredIndex, document: Doc): void {
    const { index, definition } = stored;
    const [arrayFields, lossyFields] = [index.arrayFieldsWith(document), index.lossyFieldsWith(document)];
    if (arrayFields !== index.arrayFields || lossyFields !== index.lossyFields)
      this.#latest.markIndexFields(collection.id, definition.id, arrayFields, lossyFields);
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
    // A sharded collection's `_id_` may wait long for its rebuild, and never keeps values unique across shards anyway.
    if (stored.index.missesDuplicates && collection.shardKey.isId) {
      const message = `the unique index ${stored.definition.name} is being rebuilt for another version of ICU; try again`;
      throw new SherdError(Code.TemporarilyUnavailable, message);
    }
    const entries = entriesOf(collection, stored, indexKey);
    this.#locks.checkKey(entries.start, owner);
    if (!isTaken(this.#staging.reader, collection, entries, key)) return entries.start;
    const { name, key: pattern } = stored.definition;
    throw duplicateKey(collection.definition.namespace, name, pattern, stored.index.keyValues(document, indexKey));
  }

  #markArrays({ id, keys, keyArrayFields }: Collection, document: Doc): void {
    const bits = keyArrayFields | keys.arrayFieldsOf(document);
    if (bits !== keyArrayFields) this.#latest.markIndexFields(id, DOCUMENT_ORDER_ID, bits, -1);
  }
}
