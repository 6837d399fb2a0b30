import { Code, type Doc, hasCode, SherdError } from "@sherd/document";
import { decodeRecord, encodeRecord, FULL_RANGE, NO_SIZE, type Rekeying, totalSize } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { documentSpan, type KeySpan, type Page, stateKey, stateSpan } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import { StateKind } from "../collections/state-kind.ts";
import { retireCollection } from "../definitions/define.ts";
import type { Shard } from "../member/shard.ts";
import { noteArrival } from "../staging/arrivals.ts";
import type { Change } from "../staging/change.ts";
import { stageSlice } from "./slices.ts";
import { stateRecords } from "./state-records.ts";

type RekeyerParts = Pick<
  Shard,
  "store" | "replica" | "staging" | "latest" | "documents" | "locks" | "clock" | "whilePrimary"
>;

/** It is replicated, so the next primary goes on mirroring writes, and copying from where the last one stopped. */
interface RekeyingRecord {
  readonly fromId: number;
  readonly toId: number;
  /** The keys of the documents that are yet to be copied. */
  readonly rest?: KeySpan;
}

const PASS_MS = 250;
const SLICE_BYTES = 128 * 1024;

function recordKey(fromId: number): Buffer {
  return stateKey(StateKind.Rekeying, fromId);
}

/** A document with an array in the new shard key has no copy. */
function keyOfCopy({ keys }: Collection, document: Doc, recordNumber: number): Buffer | undefined {
  try {
    return keys.of(document, recordNumber);
  } catch (error) {
    if (hasCode(error, Code.ShardKeyNotFound)) return undefined;
    throw error;
  }
}

/** Copies a collection under a new shard key. Until the copy takes over, each write reaches both in one log entry. */
export class Rekeyer {
  readonly #shard: RekeyerParts;
  /** The id of each collection that is being copied, with that of its copy. */
  readonly #copies = new Map<number, number>();
  readonly #mirror = (change: Change): void => this.#mirrorChange(change);

  constructor(shard: RekeyerParts) {
    this.#shard = shard;
    shard.documents.vetoes.add(({ collection, after }) => {
      const toId = this.#copies.get(collection.id);
      if (toId !== undefined && after !== undefined) this.#collection(toId).keys.of(after);
    });
    shard.whilePrimary(async () => {
      this.#copies.clear();
      for (const record of stateRecords<RekeyingRecord>(shard.store, stateSpan(StateKind.Rekeying)))
        this.#follow(record);
    });
  }

  isCopying(collectionId: number): boolean {
    return this.#copies.has(collectionId);
  }

  retireIfEmpty(collectionId: number): boolean {
    const isEmpty = totalSize(this.#shard.latest.get(collectionId)?.ranges.all ?? []).documents === 0;
    if (isEmpty) retireCollection(this.#shard, collectionId);
    return isEmpty;
  }

  async copy(rekeying: Rekeying): Promise<boolean> {
    const { store, staging, clock } = this.#shard;
    const { epoch } = staging;
    const key = recordKey(rekeying.fromId);
    const stored = staging.get(key);
    let record = stored ? decodeRecord<RekeyingRecord>(stored) : this.#begin(rekeying);
    // Writes from before the mirror must be in the store for the scan to find them.
    await staging.commit();
    for (const untilMs = clock.monotonicMs() + PASS_MS; record.rest !== undefined && clock.monotonicMs() < untilMs; ) {
      const page: Page = await store.scan(record.rest, { maxBytes: SLICE_BYTES });
      staging.check(epoch);
      if (!this.#copies.has(record.fromId))
        throw new SherdError(Code.Interrupted, "sharding the collection was given up");
      const [source, copy] = [this.#collection(record.fromId), this.#collection(record.toId)];
      record = {
        ...record,
        rest: stageSlice(staging, record.rest, page, (cursor) => this.#copyDocument(source, copy, cursor.key())),
      };
      staging.set(key, encodeRecord(record));
      await staging.commit();
    }
    return record.rest === undefined;
  }

  async settle({ fromId, definition }: Rekeying, committed: boolean, deadline: number): Promise<void> {
    const { latest, staging, locks } = this.#shard;
    const { epoch } = staging;
    if (committed) locks.release(await locks.drain(fromId, FULL_RANGE, deadline));
    staging.check(epoch);
    if (this.#copies.delete(fromId)) {
      if (this.#copies.size === 0) this.#shard.documents.beforeChange.delete(this.#mirror);
      staging.set(recordKey(fromId), undefined);
      const [range] = this.#collection(definition.id).ranges.all;
      if (committed) latest.putRange(definition.id, { ...range, state: RangeState.Owned });
      if (committed) noteArrival(staging, definition.id, FULL_RANGE, this.#shard.replica.nextTime());
      retireCollection(this.#shard, committed ? fromId : definition.id);
    }
  }

  #begin({ fromId, definition }: Rekeying): RekeyingRecord {
    const { latest, staging } = this.#shard;
    const record = { fromId, toId: definition.id, rest: documentSpan(fromId) };
    latest.define(definition);
    latest.putRange(definition.id, { ...FULL_RANGE, ...NO_SIZE, state: RangeState.Incoming });
    staging.set(recordKey(fromId), encodeRecord(record));
    this.#follow(record);
    return record;
  }

  #follow({ fromId, toId }: RekeyingRecord): void {
    this.#copies.set(fromId, toId);
    this.#shard.documents.beforeChange.add(this.#mirror);
  }

  /** The document is read again, since it may have changed during the scan. */
  #copyDocument(source: Collection, collection: Collection, oldKey: Buffer): void {
    const { documents } = this.#shard;
    const after = documents.get(oldKey);
    if (after === undefined) return;
    const key = collection.keys.of(after, source.keys.numberIn(oldKey));
    if (documents.get(key) === undefined) documents.stage({ collection, key, before: undefined, after }, "copy");
  }

  /** It refuses a write that puts an array into the new shard key. */
  #mirrorChange({ collection: source, key, before, after }: Change): void {
    const toId = this.#copies.get(source.id);
    if (toId === undefined) return;
    const { documents } = this.#shard;
    const collection = this.#collection(toId);
    const recordNumber = source.keys.numberIn(key);
    const newKey = after && collection.keys.of(after, recordNumber);
    const oldKey = before && keyOfCopy(collection, before, recordNumber);
    if (newKey !== undefined)
      documents.stage({ collection, key: newKey, before: documents.get(newKey), after }, "copy");
    if (oldKey === undefined || newKey?.equals(oldKey)) return;
    const copy = documents.get(oldKey);
    if (copy !== undefined) documents.stage({ collection, key: oldKey, before: copy, after: undefined }, "copy");
  }

  #collection(id: number): Collection {
    const collection = this.#shard.latest.get(id);
    invariant(collection !== undefined, "the copy of a collection exists until its re-keying is settled");
    return collection;
  }
}
