import { Code, compareKeys, type Key, SherdError } from "@sherd/document";
import { type CollectionDefinition, decodeRecord, type Target } from "@sherd/protocol";
import { type KeySpan, type StoreReader, stateKey } from "@sherd/storage";
import { Collection, DOCUMENT_ORDER_ID } from "./collection.ts";
import { hasSameExtent } from "./owned-ranges.ts";
import { StateKind } from "./state-kind.ts";

/** The records that a `Collections` is made of. Definitions sort first. */
const COLLECTION_RECORDS: KeySpan = {
  start: stateKey(StateKind.Definition),
  end: stateKey(StateKind.Multikey + 1),
};

const KIND_AT = 1;
export const ID_AT = 2;
export const AFTER_ID = 6;

/** A shard's collections in memory, kept up by taking in their state records in order. */
export class Collections {
  readonly #byId = new Map<number, Collection>();

  get(id: number): Collection | undefined {
    return this.#byId.get(id);
  }

  all(): IterableIterator<Collection> {
    return this.#byId.values();
  }

  /** The collection, if the shard has it under this name and owns all the ranges. Otherwise it fails with `StaleConfig`. */
  resolve({ collectionId, namespace, ranges }: Target): Collection {
    const collection = this.#byId.get(collectionId);
    if (collection?.definition.namespace === namespace && collection.ranges.owns(ranges)) return collection;
    throw new SherdError(Code.StaleConfig, `this shard does not own that part of ${namespace}`);
  }

  load(store: StoreReader): void {
    this.#byId.clear();
    for (let rest: KeySpan | undefined = COLLECTION_RECORDS; rest !== undefined; ) {
      const page = store.read(rest);
      for (const cursor = page.cursor(); cursor.next(); ) this.absorb(cursor.key(), cursor.value());
      rest = page.rest;
    }
  }

  /** Whether a record changes no more than the size of a range. */
  isOnlyResize(key: Buffer, value: Buffer | undefined): boolean {
    if (key[KIND_AT] !== StateKind.Range || value === undefined) return false;
    const min = key.subarray(AFTER_ID);
    const range = this.#byId.get(key.readUInt32BE(ID_AT))?.ranges.find(min);
    return range !== undefined && compareKeys(range.min, min) === 0 && hasSameExtent(range, value);
  }

  /** Takes in one of `COLLECTION_RECORDS`, or with no value its removal. */
  absorb(key: Buffer, value: Buffer | undefined): void {
    const id = key.readUInt32BE(ID_AT);
    const collection = this.#byId.get(id);
    if (key[KIND_AT] === StateKind.Range) collection?.ranges.absorb(key.subarray(AFTER_ID) as Key, value);
    else if (key[KIND_AT] === StateKind.Multikey) {
      const stored = collection?.indexWithId(key.readUInt32BE(AFTER_ID));
      if (collection && key.readUInt32BE(AFTER_ID) === DOCUMENT_ORDER_ID)
        collection.keyArrayFields = value?.readInt32LE(0) ?? 0;
      if (stored === undefined) return;
      stored.index.arrayFields = value?.readInt32LE(0) ?? 0;
      stored.index.lossyFields = value !== undefined && value.length > 4 ? value.readInt32LE(4) : -1;
    } else if (value === undefined) this.#byId.delete(id);
    else this.#byId.set(id, new Collection(decodeRecord<CollectionDefinition>(value), collection));
  }
}
