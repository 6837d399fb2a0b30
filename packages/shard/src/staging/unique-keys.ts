import { afterPrefix, Code, Doc, formatJson, type Key, SherdError } from "@sherd/document";
import {
  DOCUMENT_PREFIX_BYTES,
  documentKeyOfEntry,
  indexSpan,
  type KeySpan,
  locatorInRanges,
  type Store,
} from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import type { Staging } from "./staging.ts";

const MAX_SHOWN_KEY_LENGTH = 1000;
const HOLDERS_READ = { keysOnly: true, limit: 4 };

/** Applications read the index and the key out of this message, so it has the form that they expect. */
export function duplicateKey(namespace: string, indexName: string, keyPattern: Doc, keyValue: Doc): SherdError {
  const fields = keyValue.entries().map(([path, value]) => `${path}: ${formatJson(value)}`);
  const shown = fields.join(", ").slice(0, MAX_SHOWN_KEY_LENGTH);
  return new SherdError(
    Code.DuplicateKey,
    `E11000 duplicate key error collection: ${namespace} index: ${indexName} dup key: { ${shown} }`,
    Doc.of({ keyPattern, keyValue }).detach(),
  );
}

export function claimName(collection: Collection, { definition }: StoredIndex, indexKey: Key): string {
  return `${collection.id}.${definition.id}.${indexKey.toString("latin1")}`;
}

/** Finds who holds a key of a unique index, in the store or in flight. */
export class UniqueKeys {
  readonly #store: Store;
  readonly #staging: Staging;
  /** For each log entry in flight, the documents that took keys in it. A claim is a hint: the document decides. */
  readonly #claims = new Map<Promise<unknown>, Map<string, Buffer>>();

  constructor(store: Store, staging: Staging) {
    this.#store = store;
    this.#staging = staging;
  }

  /** Fails with `DuplicateKey` if an owned document other than the one at `key` has one of the index keys. */
  check(collection: Collection, stored: StoredIndex, indexKeys: readonly Key[], key: Buffer, document: Doc): void {
    for (const indexKey of indexKeys) {
      if (!this.#isTaken(collection, stored, indexKey, key)) continue;
      const { name, key: pattern } = stored.definition;
      throw duplicateKey(collection.definition.namespace, name, pattern, stored.index.keyValues(document, indexKey));
    }
  }

  /** Notes the keys that a document has just been staged with. */
  claim(collection: Collection, stored: StoredIndex, indexKeys: readonly Key[], key: Buffer): void {
    if (indexKeys.length === 0) return;
    const entry = this.#staging.commit();
    let claims = this.#claims.get(entry);
    if (claims === undefined) {
      claims = new Map();
      this.#claims.set(entry, claims);
      const forget = (): boolean => this.#claims.delete(entry);
      entry.then(forget, forget);
    }
    for (const indexKey of indexKeys) claims.set(claimName(collection, stored, indexKey), key);
  }

  #isTaken(collection: Collection, stored: StoredIndex, indexKey: Key, key: Buffer): boolean {
    const name = claimName(collection, stored, indexKey);
    for (const claims of this.#claims.values()) {
      const holder = claims.get(name);
      if (holder !== undefined && this.#holds(collection, stored, indexKey, holder, key)) return true;
    }
    let rest: KeySpan | undefined = indexSpan(collection.id, stored.definition.id, indexKey, afterPrefix(indexKey));
    while (rest !== undefined) {
      const page = this.#store.read(rest, HOLDERS_READ);
      for (const cursor = page.cursor(); cursor.next(); ) {
        const holder = documentKeyOfEntry(cursor.bytes, cursor.keyStart, cursor.keyEnd);
        if (this.#holds(collection, stored, indexKey, holder, key)) return true;
      }
      rest = page.rest;
    }
    return false;
  }

  #holds(collection: Collection, { index }: StoredIndex, indexKey: Key, holder: Buffer, asker: Buffer): boolean {
    if (holder.equals(asker) || !locatorInRanges(collection.ranges.owned, holder, DOCUMENT_PREFIX_BYTES, holder.length))
      return false;
    const bytes = this.#staging.get(holder);
    return bytes !== undefined && index.keys(Doc.fromBson(bytes)).some((each) => each.equals(indexKey));
  }
}
