import { Code, Doc, describe, SherdError } from "@sherd/document";
import {
  copyInterrupted,
  type Parcel,
  type RecipientOrder,
  type RecipientProgress,
  type Size,
  totalSize,
} from "@sherd/protocol";
import { RecordCursor } from "@sherd/storage";
import { Collection } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import { KeyFilter } from "./key-filter.ts";
import { CopyKeys } from "./shipment.ts";

export type ReceptionParts = Pick<Shard, "staging" | "latest" | "documents" | "retries">;

const MAX_RIVAL_BYTES = 64 * 1024 * 1024;
const RIVAL_OVERHEAD_BYTES = 256;

/** A document whose key among the copies is taken by the copy of another. */
interface Rival {
  readonly originalKey: Buffer;
  readonly document: Doc;
}

/**
 * One attempt at storing what donors send. It lives in the primary's memory, so a failover ends it.
 *
 * Under a new shard key, two originals can claim one key: a document is deleted on one donor and inserted on another,
 * and the insert arrives first. So a copy is replaced or removed only for its own original, and the other waits as a
 * rival. A rival that is left at the end is a true duplicate.
 */
export class Reception {
  readonly attemptId: string;
  readonly #shard: ReceptionParts;
  readonly #collectionId: number;
  /** Turns the key of a copy back into that of its original. */
  readonly #originalKeys: CopyKeys;
  /** The keys of all copies, which spares most of them a look-up. There is none if an earlier attempt has made some. */
  readonly #takenKeys: KeyFilter | undefined;
  /** By donor: the sequence of its next parcel, and the commit of its last. */
  readonly #senders = new Map<string, { next: number; stored: Promise<unknown> | undefined }>();
  /** By the copies' keys as Latin-1. */
  readonly #rivals = new Map<string, Rival[]>();
  #rivalBytes = 0;
  #hasEnded = false;

  constructor(shard: ReceptionParts, { attemptId, collectionId, rekeying }: RecipientOrder) {
    this.attemptId = attemptId;
    this.#shard = shard;
    this.#collectionId = collectionId;
    this.#originalKeys = new CopyKeys(this.#collection.keys, rekeying && new Collection(rekeying.from).keys);
    this.#takenKeys = this.#size.documents === 0 ? new KeyFilter() : undefined;
  }

  get progress(): RecipientProgress {
    const [rivals] = this.#rivals.values();
    return { ...this.#size, clash: rivals && this.#describe(rivals[0].document) };
  }

  /** A parcel goes to disk while its donor's next one is staged. */
  async store(parcel: Parcel): Promise<void> {
    const { staging, retries } = this.#shard;
    const sender = this.#senders.get(parcel.donor) ?? { next: 0, stored: undefined };
    this.#senders.set(parcel.donor, sender);
    if (parcel.sequence !== sender.next++) throw copyInterrupted();
    await this.#forEach(parcel.scanned, (key, value) => this.#put(key, Doc.fromBson(value)));
    await this.#forEach(parcel.removed, (key, originalKey) => this.#remove(key, originalKey));
    await this.#forEach(parcel.changed, (key, value) => this.#put(key, Doc.fromBson(value)));
    this.#checkNotEnded();
    retries.import(parcel.retryRecords);
    const earlier = sender.stored;
    sender.stored = staging.commit();
    sender.stored.catch(() => undefined);
    await (parcel.isLast ? sender.stored : earlier);
  }

  end(): void {
    this.#hasEnded = true;
  }

  get #collection(): Collection {
    const collection = this.#shard.latest.get(this.#collectionId);
    if (collection === undefined) throw copyInterrupted();
    return collection;
  }

  get #size(): Size {
    return totalSize(this.#collection.ranges.all.filter(({ state }) => state === RangeState.Incoming));
  }

  /** It waits whenever a log entry is full: a few small documents can have more index entries than one may hold. */
  async #forEach(packed: Buffer, stage: (key: Buffer, value: Buffer) => void): Promise<void> {
    const { staging } = this.#shard;
    for (const cursor = new RecordCursor(packed); cursor.next(); ) {
      if (staging.isFull) await staging.commit();
      this.#checkNotEnded();
      stage(cursor.key(), cursor.value());
    }
  }

  #put(key: Buffer, document: Doc): void {
    const before = this.#takenKeys?.add(key) === false ? undefined : this.#shard.documents.get(key);
    const originalKey = before && this.#originalKeys.of(key, document);
    if (before === undefined || originalKey === undefined || this.#isCopyOf(originalKey, key, before)) {
      this.#stage(key, before, document);
      return;
    }
    const rival = { originalKey, document: Doc.fromBson(Buffer.from(document.bson)) };
    this.#changeRivals(key, (rivals) => [...rivals.filter((each) => !each.originalKey.equals(originalKey)), rival]);
    if (this.#rivalBytes > MAX_RIVAL_BYTES)
      throw new SherdError(
        Code.DuplicateKey,
        `many documents share their new keys, such as ${this.#describe(document)}`,
      );
  }

  #remove(key: Buffer, originalKey: Buffer): void {
    const before = this.#shard.documents.get(key);
    if (before === undefined) return;
    if (!this.#isCopyOf(originalKey, key, before)) {
      this.#changeRivals(key, (rivals) => rivals.filter((each) => !each.originalKey.equals(originalKey)));
      return;
    }
    this.#stage(key, before, this.#rivals.get(key.toString("latin1"))?.[0].document);
    this.#changeRivals(key, (rivals) => rivals.slice(1));
  }

  #isCopyOf(originalKey: Buffer, key: Buffer, copy: Doc): boolean {
    return this.#originalKeys.of(key, copy).equals(originalKey);
  }

  #stage(key: Buffer, before: Doc | undefined, after: Doc | undefined): void {
    this.#shard.documents.stage({ collection: this.#collection, key, before, after }, "copy");
  }

  #changeRivals(key: Buffer, change: (rivals: readonly Rival[]) => Rival[]): void {
    const bytesOf = (rivals: readonly Rival[]): number =>
      rivals.reduce((sum, { document }) => sum + document.sizeBytes + RIVAL_OVERHEAD_BYTES, 0);
    const name = key.toString("latin1");
    const before = this.#rivals.get(name) ?? [];
    const after = change(before);
    this.#rivalBytes += bytesOf(after) - bytesOf(before);
    if (after.length > 0) this.#rivals.set(name, after);
    else this.#rivals.delete(name);
  }

  #describe(document: Doc): string {
    return describe(this.#collection.shardKey.boundOf(document).with("_id", document.get("_id")));
  }

  #checkNotEnded(): void {
    if (this.#hasEnded) throw copyInterrupted();
  }
}
