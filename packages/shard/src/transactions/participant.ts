import { Code, SherdError } from "@sherd/document";
import {
  ALL_RANGES,
  type ClusterTime,
  type CollectionDefinition,
  duplicateKey,
  type Participation,
  sessionIdAt,
  snapshotTooEarly,
  type TransactionId,
} from "@sherd/protocol";
import type { Budget } from "@sherd/runtime";
import { Batch, OverlayReader, type Reader, WriteSet } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { ChangeKind } from "../history/notes.ts";
import type { Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import { type Past, Views } from "../snapshots/past.ts";
import type { RecordedRetry, TransactionChange } from "../snapshots/prepared.ts";
import { ReadFilter } from "../snapshots/read-filter.ts";
import type { View } from "../snapshots/view.ts";
import { type Change, entryChangesOf, isUnique, writeRecords } from "../staging/change.ts";
import { detailsOf, kindOf } from "../staging/documents.ts";
import { LockConflict, LockOwner } from "../staging/lock-table.ts";
import { entriesOf, isTaken } from "../staging/unique-keys.ts";
import type { RecentChanges } from "./recent-changes.ts";

/** For one transaction on one shard: both images of its documents, their index entries and its filters. */
const MAX_TRANSACTION_BYTES = 64 * 1024 * 1024;
/** For all of a shard's transactions together. */
const MAX_OPEN_BYTES = 256 * 1024 * 1024;
const CHANGE_OVERHEAD_BYTES = 256;
/** Past this many filters, a transaction counts as having read all of each collection that it reads. */
const MAX_READ_FILTERS = 1000;
const NO_DEFINITIONS: readonly CollectionDefinition[] = [];

/** What the participants of one primary share. */
export interface ParticipantHost {
  readonly shard: Pick<Shard, "staging" | "latest" | "documents" | "locks" | "history" | "layoutVersion">;
  readonly past: Past;
  readonly recent: RecentChanges;
  openBytes: number;
}

export function writeConflict(): SherdError {
  return new SherdError(
    Code.WriteConflict,
    "Write conflict: another operation is changing, or has changed, a document that this transaction needs. Retry the transaction",
  );
}

export function noSuchTransaction({ txnNumber }: TransactionId): SherdError {
  const reason = "it was too old, its router fell silent, or a shard's primary changed";
  return new SherdError(Code.NoSuchTransaction, `Transaction ${txnNumber} has been aborted: ${reason}`);
}

function hasSameIndexes(a: Collection, b: Collection): boolean {
  const ours = a.definition.indexes;
  const theirs = b.definition.indexes;
  if (ours === theirs) return true;
  return (
    ours.length === theirs.length &&
    ours.every(({ id, building }, i) => id === theirs[i].id && building === theirs[i].building)
  );
}

/** An open transaction's part on one primary: its snapshot, what it has read, and its writes, which are only in memory. */
export class Participant implements TransactionId {
  readonly session: Buffer;
  readonly txnNumber: bigint;
  readonly incarnation: number;
  /** That of its snapshot. It only rises, and only once its reads are known to be the same at the later time. */
  time: ClusterTime = 0;
  /** A change up to this time may have been acknowledged before the transaction began. */
  uncertainThrough: ClusterTime = 0;
  readonly locks = new LockOwner();
  readonly reads: ReadFilter[] = [];
  /** In the order in which they were made. */
  readonly changes: TransactionChange[] = [];
  /** The latest request. */
  request: Pick<Participation, "statement" | "isArrival"> = { statement: 0 };
  /** Those under which it has written, one for each collection. It cannot commit under others. */
  definitions: readonly CollectionDefinition[] = NO_DEFINITIONS;
  /** The shard's when it joined. While that stays, no range has come or gone. */
  readonly layoutVersion: number;
  /** Its documents and index entries. */
  readonly writes = new WriteSet();
  retry: RecordedRetry | undefined;
  /** It takes no more statements: it is prepared, committed or aborted. */
  isClosed = false;
  readonly #host: ParticipantHost;
  readonly #views = new Views();
  /** The last change to each document, by its key as Latin-1. */
  readonly #lastChanges = new Map<string, TransactionChange>();
  readonly #records = new Batch();
  #sizeBytes = 0;

  constructor(host: ParticipantHost, { session, txnNumber }: TransactionId, incarnation: number) {
    this.#host = host;
    this.session = sessionIdAt(session, 0);
    this.txnNumber = txnNumber;
    this.incarnation = incarnation;
    this.layoutVersion = host.shard.layoutVersion;
    this.writes.add(this.#records);
  }

  /**
   * Gets ready for a statement, and records what it reads. It gives the collection, or nothing if the shard does not own
   * the ranges. The reader and `write` may then be used for the collection. An insert does not `depend` on a filter.
   */
  *admit(read: ReadFilter, budget: Budget, depends: boolean): Steps<Collection | undefined> {
    const { shard, past } = this.#host;
    const { collectionId, ranges } = read;
    if (depends && this.uncertainThrough > this.time) yield* this.#checkCertain(read, budget);
    for (;;) {
      const { time } = this;
      const view = yield* past.viewFor(read, time, this.#views, budget, depends);
      this.#checkOpen();
      const collection = shard.latest.get(collectionId);
      if (collection === undefined || !collection.ranges.owns(ranges)) return undefined;
      if (time !== this.time) continue;
      if (view !== undefined && this.#enter(view, collection, read, depends)) return collection;
      yield () => shard.staging.commit().then(() => budget.turn());
      budget.check();
      this.#views.drop(collectionId);
    }
  }

  /** Does what `admit` does and gives true, if that needs no wait and the shard owns the ranges. */
  admitAtOnce(read: ReadFilter, depends: boolean): boolean {
    const { shard, past } = this.#host;
    if (depends && this.uncertainThrough > this.time) return false;
    const view = past.readyView(read, this.time, this.#views);
    const collection = view && shard.latest.get(read.collectionId);
    if (view === undefined || !collection?.ranges.owns(read.ranges)) return false;
    this.#checkOpen();
    return this.#enter(view, collection, read, depends);
  }

  /** Gives false if the view is behind what is staged. */
  #enter(view: View, collection: Collection, read: ReadFilter, depends: boolean): boolean {
    if (view.storeTime < this.#host.recent.floor || !hasSameIndexes(view.collection, collection)) return false;
    if ((this.#definitionOf(collection.id) ?? collection.definition) !== collection.definition) throw writeConflict();
    if (depends) this.#record(read);
    return true;
  }

  /** The collection at the snapshot's time, with the transaction's writes. Do not keep it over a wait. */
  reader(collectionId: number): Reader {
    return new OverlayReader(this.#view(collectionId).reader, this.writes);
  }

  /** As `reader`, but as it is now until it is released. */
  snapshot(collectionId: number): { readonly reader: Reader; release(): void } {
    const view = this.#view(collectionId).hold();
    const reader = this.#definitionOf(collectionId)
      ? new OverlayReader(view.reader, this.writes.freeze())
      : view.reader;
    return { reader, release: () => view.release() };
  }

  /** Whether an insert at this key would be a duplicate. Where the snapshot and the present disagree, it is a conflict. */
  has(collection: Collection, key: Buffer): boolean {
    const written = this.writes.find(key);
    if (written !== undefined) return written !== null;
    const isPresent = this.#host.shard.documents.has(collection, key);
    if (isPresent !== (this.#view(collection.id).reader.get(key) !== undefined)) throw writeConflict();
    return isPresent;
  }

  /** Takes a change in, and locks its keys. The first to write a document wins: this never waits for another writer. */
  write(change: Change): void {
    const { collection, key, before, after } = change;
    const { shard, recent } = this.#host;
    const view = this.#view(collection.id);
    const name = key.toString("latin1");
    const earlier = this.#lastChanges.get(name);
    if (earlier === undefined) {
      if (view.storeTime < recent.floor || view.undone.has(name) || recent.hasChangedAfter(name, this.time))
        throw writeConflict();
      this.lock(key, name);
    }
    const entries = entryChangesOf(change);
    for (const { stored, added } of entries) {
      if (after === undefined) break;
      shard.documents.noteValues(collection, stored, after);
      for (const indexKey of isUnique(stored) ? added : []) {
        const span = entriesOf(collection, stored, indexKey);
        this.lock(span.start);
        const isTakenNow = isTaken(new OverlayReader(shard.staging.reader, this.writes), collection, span, key);
        if (isTakenNow !== isTaken(this.reader(collection.id), collection, span, key)) throw writeConflict();
        const { name: indexName, key: pattern } = stored.definition;
        if (isTakenNow)
          throw duplicateKey(
            collection.definition.namespace,
            indexName,
            pattern,
            stored.index.keyValues(after, indexKey),
          );
      }
    }
    const startBytes = this.#records.sizeBytes;
    writeRecords(this.#records, key, after?.bson, entries);
    if (this.#definitionOf(collection.id) === undefined)
      this.definitions = [...this.definitions, collection.definition];
    const { statement, isArrival } = this.request;
    const kind = isArrival && before === undefined ? ChangeKind.Arrival : kindOf(change);
    const details = detailsOf(change);
    // An image is a view of a larger buffer, which is not counted.
    const kept = {
      key,
      before: earlier ? earlier.after : before?.detach(),
      after: after?.source?.length === after?.sizeBytes ? after : after?.detach(),
      kind,
      details,
      statement,
    };
    this.changes.push(kept);
    this.#lastChanges.set(name, kept);
    const imageBytes = (before?.sizeBytes ?? 0) + (details?.movedTo?.sizeBytes ?? 0) + CHANGE_OVERHEAD_BYTES;
    this.#grow(this.#records.sizeBytes - startBytes + imageBytes);
  }

  /** Adds outcomes of the retryable write that the transaction carries out. They stay in the order of their positions. */
  addRetry(added: RecordedRetry): void {
    const pairs = [...(this.retry ? [this.retry] : []), added]
      .flatMap(({ positions, outcomes }) => positions.map((position, at) => [position, outcomes[at]] as const))
      .sort(([a], [b]) => a - b);
    const [positions, outcomes] = [pairs.map(([position]) => position), pairs.map(([, outcome]) => outcome)];
    this.retry = { ...added, key: undefined, positions, outcomes };
  }

  lock(key: Buffer, name?: string): void {
    try {
      this.#host.shard.locks.lockKey(key, this.locks, name);
    } catch (error) {
      throw error instanceof LockConflict ? writeConflict() : error;
    }
  }

  /** Ends its statements. Its locks stay. */
  close(): void {
    this.isClosed = true;
    this.#views.dropAll();
    this.#host.openBytes -= this.#sizeBytes;
    this.#sizeBytes = 0;
  }

  #definitionOf(collectionId: number): CollectionDefinition | undefined {
    for (const definition of this.definitions) if (definition.id === collectionId) return definition;
    return undefined;
  }

  #checkOpen(): void {
    if (!this.isClosed) return;
    this.#views.dropAll();
    throw noSuchTransaction(this);
  }

  #view(collectionId: number): View {
    this.#checkOpen();
    const view = this.#views.get(collectionId);
    // Another statement of the transaction has moved its snapshot on.
    if (view === undefined) throw writeConflict();
    return view;
  }

  *#checkCertain(read: ReadFilter, budget: Budget): Steps<void> {
    const { time, uncertainThrough } = this;
    yield* this.#host.shard.history.changesAfter(time, budget, (change) => {
      if (change.time <= uncertainThrough && read.isAffectedBy(change)) throw snapshotTooEarly(uncertainThrough);
    });
  }

  #record(read: ReadFilter): void {
    const { reads } = this;
    if (reads.length < MAX_READ_FILTERS) {
      reads.push(read);
      this.#grow(read.sizeBytes);
    } else if (!reads.some((each) => each.collectionId === read.collectionId && each.isWide))
      reads.push(
        ReadFilter.wide(read.collectionId, this.#host.shard.latest.get(read.collectionId)?.ranges.owned ?? ALL_RANGES),
      );
  }

  #grow(bytes: number): void {
    this.#sizeBytes += bytes;
    this.#host.openBytes += bytes;
    if (this.#sizeBytes > MAX_TRANSACTION_BYTES) {
      const message = `a transaction can hold at most ${MAX_TRANSACTION_BYTES} bytes of changes on one shard; split it`;
      throw new SherdError(Code.TransactionTooLarge, message);
    }
    if (this.#host.openBytes > MAX_OPEN_BYTES) {
      const message = `this shard's open transactions hold ${MAX_OPEN_BYTES} bytes; retry the transaction when some have ended`;
      throw new SherdError(Code.TemporarilyUnavailable, message);
    }
  }
}
