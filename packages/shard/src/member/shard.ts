import type { ClusterTime, LogEntry, Logger, Member, Network } from "@sherd/protocol";
import { recordsOfEntry } from "@sherd/protocol";
import type { LogLimits, Replica } from "@sherd/replication";
import { type Clock, type FailPoints, type Runtime, SYSTEM_RUNTIME } from "@sherd/runtime";
import { type KeySpan, RecordCursor, type Store, stateKindOf } from "@sherd/storage";
import { Collections } from "../collections/collections.ts";
import { IndexUsage } from "../collections/index-usage.ts";
import { StateKind } from "../collections/state-kind.ts";
import { Traffic } from "../collections/traffic.ts";
import { Acknowledgements } from "../history/acknowledgements.ts";
import { History } from "../history/history.ts";
import { Documents } from "../staging/documents.ts";
import { LatestState } from "../staging/latest-state.ts";
import { LockTable } from "../staging/lock-table.ts";
import { RetryRecords } from "../staging/retry-records.ts";
import { Staging } from "../staging/staging.ts";

export interface ShardOptions {
  readonly dir: string;
  readonly name: string;
  readonly network: Network;
  readonly runtime?: Runtime;
  /** The set's founders. A member that waits to be added is not among them. */
  readonly members: readonly Member[];
  readonly log: Logger;
  readonly cacheBytes: number;
  readonly limits?: LogLimits;
  readonly workerFile: string;
  /** The member has stopped for good. */
  readonly onFailure: (error: Error) => void;
}

/** Gets views of a log entry, so copy what you keep. No value is a removal. If it throws, the member stops. */
export type AppliedListener = (key: Buffer, value: Buffer | undefined) => void;

/** Brackets each write to the store that changes a definition, a multikey flag or a range's bounds or state. */
export interface LayoutListener {
  before(): void;
  /** `collections` now matches the store. */
  after(): void;
}

/** Work that only the primary does. It must end soon after the signal; an error then is expected, and not logged. */
export type PrimaryTask = (signal: AbortSignal) => Promise<void>;

/** With so many open, their next statements are worth more than the thread switch that a sync in the background costs. */
const BUSY_TRANSACTIONS = 3;

/** One member of a shard: what its reads, writes, definitions and migrations share. */
export class Shard {
  readonly options: ShardOptions;
  readonly network: Network;
  readonly clock: Clock;
  readonly failPoints: FailPoints;
  readonly log: Logger;
  /** Holds only what is committed. Write to it through `staging`. */
  readonly store: Store;
  readonly replica: Replica;
  /** The collections as the store has them, on every member. Reads use these. */
  readonly collections = new Collections();
  readonly staging: Staging;
  /** The collections with what is staged, valid while `staging.isWritable`. Whatever stages uses these. */
  readonly latest: LatestState;
  readonly documents: Documents;
  readonly indexUsage = new IndexUsage();
  readonly traffic: Traffic;
  readonly locks: LockTable;
  readonly history: History;
  readonly acknowledgements: Acknowledgements;
  readonly retries: RetryRecords;
  /** Called when a snapshot has replaced the store. No `watchApplied` listener has seen its records. */
  readonly onRestored = new Set<() => void>();
  readonly onLayoutChange = new Set<LayoutListener>();
  /** Run when the member stops, before its store closes. */
  readonly onStop = new Set<() => void | Promise<void>>();
  /** On the primary: the earliest time at which a transaction that is prepared can take effect. */
  oldestPrepare: (() => ClusterTime | undefined) | undefined;
  /** On the primary: the transactions that still take statements. */
  openTransactions = 0;
  /** Entries are being written, so the store may be ahead of `collections` and `history`. */
  isApplying = false;
  /** Rises as each change to a definition, a multikey flag or a range's bounds or state is about to be stored. */
  layoutVersion = 0;
  readonly #watchers = new Set<{ readonly span: KeySpan; readonly listener: AppliedListener }>();
  readonly #primaryTasks: PrimaryTask[] = [];
  readonly #running = new Set<Promise<void>>();
  #primacy: AbortController | undefined;
  #isStopping = false;
  /** Those of the entries being applied. */
  #collectionRecords: [key: Buffer, value: Buffer | undefined][] = [];
  #stateKinds: number[] = [];
  #isLayoutChanging = false;

  constructor(options: ShardOptions, store: Store, replica: Replica) {
    this.options = options;
    this.network = options.network;
    ({ clock: this.clock, failPoints: this.failPoints } = options.runtime ?? SYSTEM_RUNTIME);
    this.log = options.log;
    this.store = store;
    this.traffic = new Traffic(this.collections, this.clock);
    this.replica = replica;
    this.history = new History(replica, this.clock);
    this.acknowledgements = new Acknowledgements(replica, this.clock);
    this.locks = new LockTable(this.clock);
    this.staging = new Staging(store, replica, this.clock, {
      beforeSeal: () => {
        this.latest.stageSizes();
        const bound = this.oldestPrepare?.();
        if (bound !== undefined) this.staging.notes.oldestPrepare(bound);
      },
      committed: (time) => this.acknowledgements.add(time),
      expectsRequests: () => this.openTransactions >= BUSY_TRANSACTIONS,
      opened: () => this.#takeOver(),
      closed: () => {
        this.#primacy?.abort();
        this.locks.releaseAll();
      },
    });
    this.latest = new LatestState(this.staging, this.locks);
    this.documents = new Documents(store, this.staging, this.latest, this.locks);
    this.retries = new RetryRecords(store, this.staging, this.latest);
    this.collections.load(store);
  }

  /**
   * Tells of each record in a span once its whole log entry is in the store and in `collections`, on every member,
   * until the returned function is called. Use a `documentSpan` for a range's changes, a `stateSpan` for your records.
   */
  watchApplied(span: KeySpan, listener: AppliedListener): () => void {
    const watcher = { span, listener };
    this.#watchers.add(watcher);
    return () => void this.#watchers.delete(watcher);
  }

  /** Starts the task each time this member becomes the primary. It runs up to its first `await` before any write does. */
  whilePrimary(task: PrimaryTask): void {
    this.#primaryTasks.push(task);
    if (this.#primacy?.signal.aborted === false) this.#start(task, this.#primacy.signal);
  }

  applying(entries: readonly LogEntry[]): void {
    this.isApplying = true;
    for (const data of entries.map(recordsOfEntry)) {
      for (const cursor = new RecordCursor(data); cursor.next(); ) {
        const kind = stateKindOf(data, cursor.keyStart);
        if (kind === undefined) continue;
        if (!this.#stateKinds.includes(kind)) this.#stateKinds.push(kind);
        if (kind > StateKind.Multikey) continue;
        this.#collectionRecords.push([cursor.key(), cursor.deleted ? undefined : cursor.value()]);
      }
    }
    if (!this.#collectionRecords.every(([key, value]) => this.collections.isOnlyResize(key, value)))
      this.beginLayoutChange();
  }

  applied(entries: readonly LogEntry[]): void {
    for (const [key, value] of this.#collectionRecords) this.collections.absorb(key, value);
    this.#collectionRecords = [];
    this.history.applied(entries);
    this.isApplying = false;
    this.#endLayoutChange();
    if (this.#watchers.size > 0) for (const entry of entries) this.#tellWatchers(recordsOfEntry(entry));
    this.#stateKinds = [];
  }

  beginLayoutChange(): void {
    if (this.#isLayoutChanging) return;
    this.#isLayoutChanging = true;
    this.layoutVersion++;
    for (const listener of this.onLayoutChange) listener.before();
  }

  restored(): void {
    this.collections.load(this.store);
    this.history.forget();
    this.#endLayoutChange();
    for (const listener of this.onRestored) listener();
  }

  /** Ends the background work. The replica and the store stay open. */
  async stopWork(): Promise<void> {
    this.#isStopping = true;
    this.#primacy?.abort();
    await Promise.allSettled([...this.#running, ...[...this.onStop].map(async (stop) => stop())]);
  }

  #endLayoutChange(): void {
    if (!this.#isLayoutChanging) return;
    this.#isLayoutChanging = false;
    for (const listener of this.onLayoutChange) listener.after();
  }

  #tellWatchers(data: Buffer): void {
    for (const { span, listener } of this.#watchers) {
      const kind = stateKindOf(span.start);
      if (kind !== undefined && !this.#stateKinds.includes(kind)) continue;
      for (const cursor = new RecordCursor(data); cursor.next(); ) {
        if (isBelow(cursor, span.start) || !isBelow(cursor, span.end)) continue;
        listener(cursor.key(), cursor.deleted ? undefined : cursor.value());
      }
    }
  }

  #takeOver(): void {
    this.acknowledgements.forget();
    this.latest.dropSizes();
    this.latest.load(this.store);
    this.retries.forgetSessions();
    if (this.#isStopping) return;
    this.#primacy = new AbortController();
    for (const task of this.#primaryTasks) this.#start(task, this.#primacy.signal);
  }

  #start(task: PrimaryTask, signal: AbortSignal): void {
    const running = task(signal)
      .catch((error) => {
        if (!signal.aborted) this.log.error({ err: error }, "a background task of the primary failed");
      })
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
  }
}

function isBelow({ bytes, keyStart, keyEnd }: RecordCursor, bound: Buffer): boolean {
  const shared = Math.min(keyEnd - keyStart, bound.length);
  for (let i = 0; i < shared; i++) if (bytes[keyStart + i] !== bound[i]) return bytes[keyStart + i] < bound[i];
  return keyEnd - keyStart < bound.length;
}
