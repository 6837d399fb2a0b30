import { Code, Doc, SherdError } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import { Batch, OverlayReader, type Reader, type Snapshot, WriteSet } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import type { PastChange } from "../history/notes.ts";
import { type Arrival, readArrivals } from "../staging/arrivals.ts";
import { entryChangesOf, writeRecords } from "../staging/change.ts";
import type { Prepared } from "./prepared.ts";

const MAX_UNDO_BYTES = 64 * 1024 * 1024;

interface Moment {
  readonly snapshot: Snapshot;
  /** That of the snapshot's last entry. */
  readonly storeTime: ClusterTime;
  readonly layoutVersion: number;
  readonly undecided: readonly Prepared[];
}

/** One collection as it was at a time: a later snapshot of the store, with the changes in between undone. */
export class View {
  readonly time: ClusterTime;
  readonly collection: Collection;
  readonly snapshot: Snapshot;
  readonly storeTime: ClusterTime;
  /** While the shard's is the same, `collection` describes the snapshot. */
  readonly layoutVersion: number;
  /** Those that the snapshot lacks, and that may yet take effect by `time`. For their documents the view cannot be trusted. */
  readonly undecided: readonly Prepared[];
  readonly arrivals: readonly Arrival[];
  /** The documents that changed after `time`, by their keys as Latin-1. */
  readonly undone = new Set<string>();
  /** The snapshot itself while nothing is undone. */
  reader: Reader;
  #undo: Batch | undefined;
  #holders = 1;

  constructor(time: ClusterTime, collection: Collection, moment: Moment) {
    this.time = time;
    this.collection = collection;
    this.snapshot = moment.snapshot;
    this.reader = moment.snapshot;
    this.storeTime = moment.storeTime;
    this.layoutVersion = moment.layoutVersion;
    this.undecided = moment.undecided;
    this.arrivals = readArrivals(moment.snapshot, collection.id);
  }

  get sizeBytes(): number {
    return this.#undo?.sizeBytes ?? 0;
  }

  /** Give it the collection's changes after `time`, oldest first. Only a document's first one counts. */
  undo(change: PastChange): void {
    const { key } = change;
    const name = key.toString("latin1");
    if (this.undone.has(name)) return;
    this.undone.add(name);
    const [stored, old] = [this.snapshot.get(key), change.before];
    const entries = entryChangesOf({
      collection: this.collection,
      key,
      before: stored && Doc.fromBson(stored),
      after: old,
    });
    if (
      old &&
      entries.some(
        ({ stored: { index } }) =>
          index.arrayFieldsWith(old) !== index.arrayFields || index.lossyFieldsWith(old) !== index.lossyFields,
      )
    )
      throw new SherdError(Code.SnapshotUnavailable, "an index was made after that time, and cannot show it");
    if (this.#undo === undefined) {
      const writes = new WriteSet();
      this.#undo = new Batch();
      writes.add(this.#undo);
      this.reader = new OverlayReader(this.snapshot, writes);
    }
    writeRecords(this.#undo, key, old?.bson, entries);
    if (this.#undo.sizeBytes > MAX_UNDO_BYTES)
      throw new SherdError(
        Code.SnapshotTooOld,
        `over ${MAX_UNDO_BYTES} bytes of the collection have changed since that time`,
      );
  }

  hold(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.snapshot.release();
  }
}
