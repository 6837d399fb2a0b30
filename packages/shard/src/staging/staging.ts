import { Code, SherdError } from "@sherd/document";
import { type ClusterTime, EntryKind } from "@sherd/protocol";
import type { Replica } from "@sherd/replication";
import type { Clock } from "@sherd/runtime";
import { Batch, OverlayReader, type Reader, type Store, WriteSet } from "@sherd/storage";
import { NoteWriter, type PastChange, readNotes } from "../history/notes.ts";

/** A log entry is closed early once it is this large. */
const ENTRY_BYTES = 1024 * 1024;
const MIN_BATCH_BYTES = 1024;
/** An entry a little larger than the last, or than the limit, is not copied to grow. */
const SLACK_BYTES = 2048;

export interface LogPosition {
  readonly index: number;
  readonly time: ClusterTime;
}

/** The effects that become one log entry. */
class Group {
  readonly batch: Batch;
  readonly openedAtMs: number;
  readonly applied: Promise<LogPosition>;
  /** Set when it is sealed. */
  notes: Buffer | undefined;
  /** Apart from the group, so that whoever keeps it does not keep the records. */
  readonly stamp = { time: Number.POSITIVE_INFINITY };
  resolve!: (position: LogPosition) => void;
  reject!: (error: Error) => void;

  constructor(expectedBytes: number, openedAtMs: number) {
    this.openedAtMs = openedAtMs;
    this.batch = new Batch(expectedBytes);
    this.applied = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    // Not every effect has a caller that waits for it.
    this.applied.catch(() => undefined);
  }
}

export interface StagingHooks {
  /** Stages what is gathered for a whole entry. */
  beforeSeal(): void;
  /** An entry of this member is committed and applied, so its writes are about to be acknowledged. */
  committed(time: ClusterTime): void;
  /** A new epoch starts. Nothing is in flight, and the store is all there is. */
  opened(): void;
  closed(): void;
  /** Whether requests are about to come that need not wait for the log. */
  expectsRequests(): boolean;
}

function interrupted(): SherdError {
  return new SherdError(Code.InterruptedDueToReplStateChange, "the primary changed; the write may still take effect");
}

/**
 * The primary's way into the log. Read through `reader`, stage effects, and `await commit()` before you answer, even if you
 * only read. What is staged with no `await` in between becomes one entry, with all else of that tick. After an `await`,
 * read again. Staging on a member that is not the primary fails with `NotWritablePrimary`.
 */
export class Staging {
  /** Rises each time writing starts. What was staged in an earlier epoch may be lost. */
  epoch = 0;
  /** The store as it will be once all that is staged is applied. */
  readonly reader: Reader;
  /** What is staged or on its way to the store. */
  readonly uncommitted = new WriteSet();
  readonly #clock: Clock;
  readonly #replica: Replica;
  readonly #hooks: StagingHooks;
  #open: Group | undefined;
  /** Those that are sealed and whose fate is open, oldest first. */
  readonly #proposed: Group[] = [];
  #notes = new NoteWriter();
  #isWritable = false;
  #lastEntryBytes = 0;

  constructor(store: Store, replica: Replica, clock: Clock, hooks: StagingHooks) {
    this.reader = new OverlayReader(store, this.uncommitted);
    this.#clock = clock;
    this.#replica = replica;
    this.#hooks = hooks;
  }

  get isWritable(): boolean {
    return this.#isWritable;
  }

  /** Fails unless this member takes writes and, if an epoch is given, has done so ever since. */
  check(epoch?: number): void {
    if (epoch !== undefined && (epoch !== this.epoch || !this.#isWritable)) throw interrupted();
    if (!this.#isWritable)
      throw new SherdError(Code.NotWritablePrimary, "this member is not the primary; nothing was written");
  }

  get(key: Buffer): Buffer | undefined {
    return this.reader.get(key);
  }

  /** Stages a record or, with no value, its removal. */
  set(key: Buffer, value: Buffer | undefined): void {
    if (value === undefined) this.batch.delete(key);
    else this.batch.put(key, value);
  }

  /** The open entry. Do not keep it. */
  get batch(): Batch {
    return this.#group().batch;
  }

  /** The notes of the open entry. Do not keep them. */
  get notes(): NoteWriter {
    this.#group();
    return this.#notes;
  }

  /** The time of day at which the open entry was begun. */
  get openedAtMs(): number {
    return this.#group().openedAtMs;
  }

  /** Holds the time of the newest entry, which is infinite until that entry is applied. */
  get latestStamp(): { readonly time: ClusterTime } {
    return (this.#open ?? this.#proposed.at(-1))?.stamp ?? { time: this.#replica.appliedTime };
  }

  /** Users' changes that the store may not have yet. Their time is infinite, unless a commit across shards gave one. */
  pendingChanges(): PastChange[] {
    const groups = this.#open === undefined ? this.#proposed : [...this.#proposed, this.#open];
    return groups.flatMap(
      ({ batch, notes, stamp }) => readNotes(batch.bytes, notes ?? this.#notes.view(), stamp.time).changes,
    );
  }

  /** Resolves once all that is staged so far is on a majority's disks and in this member's store. */
  commit(): Promise<LogPosition> {
    if (!this.#isWritable) return Promise.reject(interrupted());
    const group = this.#open ?? this.#proposed.at(-1);
    return group?.applied ?? Promise.resolve({ index: this.#replica.appliedIndex, time: this.#replica.appliedTime });
  }

  /** Whether the store has all that was staged. */
  get isIdle(): boolean {
    return this.#open === undefined && this.#proposed.length === 0;
  }

  get isFull(): boolean {
    return this.#open !== undefined && this.#open.batch.sizeBytes + this.#notes.length >= ENTRY_BYTES;
  }

  /** Sends the open entry off now. */
  seal(): void {
    const group = this.#open;
    if (group === undefined) return;
    this.#hooks.beforeSeal();
    const data = this.#entryData(group);
    let proposal: Promise<LogPosition>;
    try {
      proposal = this.#replica.propose(data, EntryKind.NotedData);
    } catch {
      this.#restart();
      return;
    }
    this.#open = undefined;
    this.#proposed.push(group);
    this.#lastEntryBytes = data.length;
    proposal.then(
      ({ index, time }) => {
        this.#forget(group);
        this.uncommitted.markStored();
        group.stamp.time = time;
        group.resolve({ index, time });
        this.#hooks.committed(time);
        this.reviewRole();
      },
      (error) => {
        this.#forget(group);
        group.reject(error);
        this.#restart();
      },
    );
  }

  /** Follows the replica. A new epoch waits until the fate of every entry of the last is known. */
  reviewRole(): void {
    if (!this.#replica.isPrimary) this.#close();
    else if (!this.#isWritable && this.#proposed.length === 0) {
      this.uncommitted.clear();
      this.#isWritable = true;
      this.epoch++;
      this.#hooks.opened();
    }
  }

  /** The records, the notes and the length of the records. The batch itself goes on holding only records. */
  #entryData(group: Group): Buffer {
    const { batch } = group;
    const recordBytes = batch.sizeBytes;
    this.#notes.int32(recordBytes);
    const data = batch.append(this.#notes.view()).bytes;
    batch.truncate(recordBytes);
    group.notes = data.subarray(recordBytes, -4);
    if (this.#notes.length > 2 * ENTRY_BYTES) this.#notes = new NoteWriter();
    return data;
  }

  #restart(): void {
    this.#close();
    this.reviewRole();
  }

  #close(): void {
    if (!this.#isWritable) return;
    this.#isWritable = false;
    this.#open?.reject(interrupted());
    this.#open = undefined;
    this.#hooks.closed();
  }

  #group(): Group {
    if (this.#open !== undefined) return this.#open;
    this.check();
    const expectedBytes = Math.min(Math.max(MIN_BATCH_BYTES, this.#lastEntryBytes), ENTRY_BYTES) + SLACK_BYTES;
    this.#open = new Group(expectedBytes, this.#clock.now());
    this.#notes.restart();
    this.uncommitted.add(this.#open.batch);
    this.#clock.atTurnEnd(() => {
      this.seal();
      this.#replica.flush(this.#hooks.expectsRequests());
    });
    return this.#open;
  }

  #forget(group: Group): void {
    this.#proposed.splice(this.#proposed.indexOf(group), 1);
  }
}
