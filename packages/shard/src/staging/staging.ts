import { Code, SherdError } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import type { Replica } from "@sherd/replication";
import { Batch, collectionIdOf, type Store } from "@sherd/storage";
import { InFlightRecords } from "./in-flight.ts";

/** A log entry is closed early once it is this large. */
const ENTRY_BYTES = 1024 * 1024;
const MIN_BATCH_BYTES = 1024;
/** An entry a little larger than the last, or than the limit, is not copied to grow. */
const SLACK_BYTES = 2048;
/** Where the records in flight that belong to no collection are listed. */
const STATE_RECORDS = -1;

export interface LogPosition {
  readonly index: number;
  readonly time: ClusterTime;
}

/** The effects that become one log entry. */
class Group {
  readonly batch: Batch;
  readonly number: number;
  readonly applied: Promise<LogPosition>;
  resolve!: (position: LogPosition) => void;
  reject!: (error: Error) => void;

  constructor(number: number, expectedBytes: number) {
    this.number = number;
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
  /** A new epoch starts. Nothing is in flight, and the store is all there is. */
  opened(): void;
  closed(): void;
}

function interrupted(): SherdError {
  return new SherdError(Code.InterruptedDueToReplStateChange, "the primary changed; the write may still take effect");
}

/**
 * The primary's way into the log. Read with `get`, stage effects, and `await commit()` before you answer, even if you
 * only read. What is staged with no `await` in between becomes one entry, with all else of that tick. After an `await`,
 * read again. Staging on a member that is not the primary fails with `NotWritablePrimary`.
 */
export class Staging {
  /** Rises each time writing starts. What was staged in an earlier epoch may be lost. */
  epoch = 0;
  readonly #store: Store;
  readonly #replica: Replica;
  readonly #hooks: StagingHooks;
  readonly #inFlight = new Map<number, InFlightRecords>();
  #open: Group | undefined;
  #last: Group | undefined;
  #groups = 0;
  #proposed = 0;
  #isWritable = false;
  #lastEntryBytes = 0;

  constructor(store: Store, replica: Replica, hooks: StagingHooks) {
    this.#store = store;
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

  /** A document or state record as it will be once all that is staged is applied. */
  get(key: Buffer): Buffer | undefined {
    const record = this.#inFlight.get(collectionIdOf(key) ?? STATE_RECORDS)?.find(key);
    return record === undefined ? this.#store.get(key) : record.value;
  }

  /** The documents of a collection that are staged or on their way to the store. Do not keep it. */
  inFlight(collectionId: number): InFlightRecords | undefined {
    return this.#inFlight.get(collectionId);
  }

  /** Stages a record that `get` will see; with no value, its removal. Leave the bytes unchanged. */
  set(key: Buffer, value: Buffer | undefined): void {
    const group = this.#group();
    if (value === undefined) group.batch.delete(key);
    else group.batch.put(key, value);
    const listId = collectionIdOf(key) ?? STATE_RECORDS;
    let list = this.#inFlight.get(listId);
    if (list === undefined) {
      list = new InFlightRecords();
      this.#inFlight.set(listId, list);
    }
    list.add(key, value, group.number);
  }

  /** The open entry, for records that `get` need not see, such as index entries. Do not keep it. */
  get batch(): Batch {
    return this.#group().batch;
  }

  /** Resolves once all that is staged so far is on a majority's disks and in this member's store. */
  commit(): Promise<LogPosition> {
    if (!this.#isWritable) return Promise.reject(interrupted());
    const group = this.#open ?? this.#last;
    return group?.applied ?? Promise.resolve({ index: this.#replica.appliedIndex, time: this.#replica.appliedTime });
  }

  get isFull(): boolean {
    return this.#open !== undefined && this.#open.batch.sizeBytes >= ENTRY_BYTES;
  }

  /** Sends the open entry off now. */
  seal(): void {
    const group = this.#open;
    if (group === undefined) return;
    this.#hooks.beforeSeal();
    let proposal: Promise<LogPosition>;
    try {
      proposal = this.#replica.propose(group.batch.bytes);
    } catch {
      this.#restart();
      return;
    }
    this.#open = undefined;
    this.#last = group;
    this.#lastEntryBytes = group.batch.sizeBytes;
    this.#proposed++;
    proposal.then(
      ({ index, time }) => {
        this.#forget(group);
        group.resolve({ index, time });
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
    else if (!this.#isWritable && this.#proposed === 0) {
      this.#inFlight.clear();
      this.#isWritable = true;
      this.epoch++;
      this.#hooks.opened();
    }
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
    this.#open = new Group(
      ++this.#groups,
      Math.min(Math.max(MIN_BATCH_BYTES, this.#lastEntryBytes), ENTRY_BYTES) + SLACK_BYTES,
    );
    setImmediate(() => {
      this.seal();
      this.#replica.flush();
    });
    return this.#open;
  }

  #forget(group: Group): void {
    this.#proposed--;
    if (this.#last === group) this.#last = undefined;
    for (const [listId, list] of this.#inFlight) {
      if (list.isEmpty) this.#inFlight.delete(listId);
      else list.dropThrough(group.number);
    }
  }
}
