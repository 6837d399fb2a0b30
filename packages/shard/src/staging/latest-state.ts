import type { Key } from "@sherd/document";
import { type CollectionDefinition, encodeRecord } from "@sherd/protocol";
import { stateKey, stateKindOf } from "@sherd/storage";
import { DOCUMENT_ORDER_ID } from "../collections/collection.ts";
import { AFTER_ID, Collections, ID_AT } from "../collections/collections.ts";
import { encodeRange, type OwnedRange, RangeState } from "../collections/owned-ranges.ts";
import { StateKind } from "../collections/state-kind.ts";
import type { LockOwner, LockTable } from "./lock-table.ts";
import type { Staging } from "./staging.ts";

/** The primary's collections as they will be once all that is staged is applied. Each change here is staged. */
export class LatestState extends Collections {
  readonly #staging: Staging;
  /** Ranges whose sizes are yet to be staged, with their collections' ids. */
  readonly #resized = new Map<OwnedRange, number>();
  readonly #locks: LockTable;
  /** The locks of the frozen ranges, by their records' keys as Latin-1. */
  readonly #freezes = new Map<string, LockOwner>();

  constructor(staging: Staging, locks: LockTable) {
    super();
    this.#locks = locks;
    this.#staging = staging;
  }

  /** A range's record says whether it is frozen, so a new primary has the locks before it takes a write. */
  override absorb(key: Buffer, value: Buffer | undefined): void {
    super.absorb(key, value);
    if (stateKindOf(key) !== StateKind.Range) return;
    const name = key.toString("latin1");
    this.#locks.release(this.#freezes.get(name));
    this.#freezes.delete(name);
    const collection = value && this.get(key.readUInt32BE(ID_AT));
    const range = collection?.ranges.find(key.subarray(AFTER_ID));
    if (collection && range?.state === RangeState.Frozen)
      this.#freezes.set(name, this.#locks.freeze(collection.id, range));
  }

  /** Makes a collection, with no ranges, or replaces its definition. The entries of dropped indexes stay. */
  define(definition: CollectionDefinition): void {
    const known = this.get(definition.id);
    for (const { id } of known?.definition.indexes ?? []) {
      if (!definition.indexes.some((index) => index.id === id))
        this.#stage(stateKey(StateKind.Multikey, definition.id, id), undefined);
    }
    this.#stage(stateKey(StateKind.Definition, definition.id), encodeRecord(definition));
    // An index without this record is from before it was kept, and may hold anything.
    for (const { id } of definition.indexes) if (!known?.indexWithId(id)) this.markIndexFields(definition.id, id, 0, 0);
  }

  /** Forgets a collection and its ranges. Its documents and index entries stay. */
  retire(collectionId: number): void {
    const collection = this.get(collectionId);
    if (collection === undefined) return;
    for (const { min } of collection.ranges.all.toReversed()) this.deleteRange(collectionId, min);
    this.define({ ...collection.definition, indexes: [] });
    if (collection.keyArrayFields !== 0)
      this.#stage(stateKey(StateKind.Multikey, collectionId, DOCUMENT_ORDER_ID), undefined);
    this.#stage(stateKey(StateKind.Definition, collectionId), undefined);
  }

  /** Adds a range or replaces the one with the same `min`. To freeze one: `putRange(id, {...range, state})`. */
  putRange(collectionId: number, range: OwnedRange): void {
    this.stageSizes();
    this.#stage(stateKey(StateKind.Range, collectionId, range.min), encodeRange(range));
  }

  deleteRange(collectionId: number, min: Key): void {
    this.stageSizes();
    this.#stage(stateKey(StateKind.Range, collectionId, min), undefined);
  }

  /** Records the `arrayFields` and `lossyFields` of an index. */
  markIndexFields(collectionId: number, indexId: number, arrayFields: number, lossyFields: number): void {
    const record = Buffer.alloc(8);
    record.writeInt32LE(arrayFields, 0);
    record.writeInt32LE(lossyFields, 4);
    this.#stage(stateKey(StateKind.Multikey, collectionId, indexId), record);
  }

  resize(collectionId: number, range: OwnedRange, documents: number, bytes: number): void {
    range.documents += documents;
    range.bytes += bytes;
    this.#resized.set(range, collectionId);
  }

  /** A range's size is written once for each log entry, however many documents change. */
  stageSizes(): void {
    if (this.#resized.size === 0) return;
    const { batch } = this.#staging;
    for (const [range, collectionId] of this.#resized)
      batch.put(stateKey(StateKind.Range, collectionId, range.min), encodeRange(range));
    this.#resized.clear();
  }

  dropSizes(): void {
    this.#resized.clear();
  }

  #stage(key: Buffer, value: Buffer | undefined): void {
    const { batch } = this.#staging;
    // A record that cannot be taken in must not reach the log, where it would stop every member.
    this.absorb(key, value);
    if (value === undefined) batch.delete(key);
    else batch.put(key, value);
  }
}
