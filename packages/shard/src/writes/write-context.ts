import { Code, Doc, SherdError } from "@sherd/document";
import {
  type EntryChange,
  type KeyRange,
  type Participation,
  pointRange,
  type RetryIdentity,
  type SearchWork,
  type Statement,
  type WriteOptions,
} from "@sherd/protocol";
import { Budget, GaveWay } from "@sherd/runtime";
import { OverlayReader, type Reader } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { perform, type Steps, type WaitHooks } from "../history/steps.ts";
import { mainThreadLimits } from "../member/main-thread-limits.ts";
import type { Shard } from "../member/shard.ts";
import { ReadFilter } from "../snapshots/read-filter.ts";
import { LockConflict, type LockOwner } from "../staging/lock-table.ts";
import type { Session } from "../staging/retry-records.ts";
import type { Participant } from "../transactions/participant.ts";
import type { Participants } from "../transactions/participants.ts";
import { NeedsTransaction } from "./global-entries.ts";
import type { MultiWriteProgress } from "./multi-write-progress.ts";

/** What writes need of their shard. */
export type WritingShard = Pick<
  Shard,
  "clock" | "log" | "store" | "replica" | "staging" | "latest" | "documents" | "locks" | "retries" | "indexUsage"
>;

/** After this long before a range that is leaving, a statement is refused, so that its router looks at the catalog again. */
const MIGRATION_WAIT_MS = 1000;

/** One request's share of the primary: its budget and its waits. */
export class WriteContext implements WaitHooks {
  readonly shard: WritingShard;
  readonly options: WriteOptions;
  readonly budget: Budget;
  /** Counts the waits so far. While it stays the same, nothing else has run. */
  waits = 0;
  /** Whether the request has staged anything. */
  hasStaged = false;
  /** Whether it has looked for documents other than by their key. */
  hasSearched = false;
  searchWork: SearchWork | undefined;
  /** Holds the keys that were reserved for this request. */
  reservation: LockOwner | undefined;
  /** Set while a statement over many documents runs that may be sent again. */
  progress: MultiWriteProgress | undefined;
  /** Set by `admit` in a transaction. Documents are then read and written through it. */
  participant: Participant | undefined;
  /** That of the running statement in its command. */
  position = 0;
  /** What its changes ask of global indexes. */
  entryChanges: EntryChange[] | undefined;
  readonly #transactions: Participants;
  readonly #epoch: number;
  #lastKey: Buffer | undefined;
  #patienceEndsMs = 0;

  constructor(shard: WritingShard, transactions: Participants, options: WriteOptions, deadline: number) {
    this.#transactions = transactions;
    shard.staging.check();
    this.shard = shard;
    this.options = options;
    this.budget = new Budget(deadline, mainThreadLimits(shard.replica), shard.clock);
    this.budget.mayGiveWay = true;
    this.#epoch = shard.staging.epoch;
  }

  /** The collection as it is now, if the shard still has it under this name. */
  get collection(): Collection | undefined {
    const collection = this.shard.latest.get(this.options.collectionId);
    return collection?.definition.namespace === this.options.namespace ? collection : undefined;
  }

  /** The key of the last document that its statement wrote. Until there is one, the statement can start again. */
  get lastKey(): Buffer | undefined {
    return this.#lastKey;
  }

  set lastKey(key: Buffer | undefined) {
    this.#lastKey = key;
    this.budget.mayGiveWay = key === undefined;
  }

  /** The collection, if the shard owns the ranges. It throws a `LockConflict` while one is frozen. */
  writable(ranges: readonly KeyRange[]): Collection | undefined {
    const { collection } = this;
    if (collection === undefined || !collection.ranges.owns(ranges)) return undefined;
    this.shard.locks.checkRanges(collection.id, ranges);
    return collection;
  }

  /** In a transaction, this comes before each statement. It gives false if the shard does not own the statement's keys. */
  *admit(participation: Participation, statement: Statement): Steps<boolean> {
    const read = this.#readOf(participation, statement);
    if (read === undefined) return false;
    return (
      (yield* (this.participant as Participant).admit(read, this.budget, !(statement instanceof Doc))) !== undefined
    );
  }

  /** Whether the statement could be admitted without a wait. If not, `admit` decides. */
  admitAtOnce(participation: Participation, statement: Statement): boolean {
    const read = this.#readOf(participation, statement);
    return read !== undefined && (this.participant as Participant).admitAtOnce(read, !(statement instanceof Doc));
  }

  /** Finds the transaction, and gives what the statement reads unless the shard lacks the collection. */
  #readOf(participation: Participation, statement: Statement): ReadFilter | undefined {
    this.participant = this.#transactions.require(participation);
    this.participant.request = participation;
    const { collection, options } = this;
    if (collection === undefined) return undefined;
    if (collection.keys.isNumbered) {
      const message = `a transaction cannot write to ${options.namespace}, which is capped or a time series`;
      throw new SherdError(Code.OperationNotSupportedInTransaction, message);
    }
    return statement instanceof Doc
      ? ReadFilter.wide(collection.id, [pointRange(collection.shardKey.keyOf(statement))])
      : new ReadFilter(collection.id, statement.ranges, statement.filter, {
          collation: statement.collation ?? collection.definition.collation,
          variables: options.variables,
          nowMs: options.nowMs,
        });
  }

  /** A document as this write sees it. */
  get(key: Buffer): Doc | undefined {
    const bytes = (this.participant?.reader(this.options.collectionId) ?? this.shard.staging).get(key);
    return bytes && Doc.fromBson(bytes);
  }

  /** The shard as this write sees it now. In a live view, a document could move from ahead of a scan to behind it. */
  snapshot(): { readonly reader: Reader; release(): void } {
    if (this.participant !== undefined) return this.participant.snapshot(this.options.collectionId);
    const stored = this.shard.store.snapshot();
    return {
      reader: new OverlayReader(stored, this.shard.staging.uncommitted.freeze()),
      release: () => stored.release(),
    };
  }

  addEntryChanges(changes: readonly EntryChange[]): void {
    this.entryChanges ??= [];
    this.entryChanges.push(...changes);
  }

  /**
   * The command's session. It throws a `LockConflict` while a copy of the request is in the middle of its statements or its
   * commit. A transaction never waits, and keeps the session until it ends.
   */
  enter(retry: RetryIdentity): Session {
    const session = this.shard.retries.open(retry);
    const { transaction } = this.options;
    if (transaction === undefined) this.shard.locks.checkKey(session.firstKey);
    else this.#transactions.require(transaction).lock(session.firstKey);
    return session;
  }

  /** Comes before each run of steps, so that however many requests wake at once, no log entry grows without bound. */
  resume(): void {
    if (this.shard.staging.isFull) this.shard.staging.seal();
    this.checkEpoch();
  }

  /** Fails if this member has stopped being the primary since the request came. */
  checkEpoch(): void {
    this.shard.staging.check(this.#epoch);
  }

  /** Whether it is time to `rest`. */
  due(): boolean {
    return this.budget.due() || this.shard.staging.isFull;
  }

  /** Lets others run and the disk catch up. */
  *rest(): Steps<void> {
    const { replica } = this.shard;
    // `afterWait` gives costly work its turn after every wait.
    yield () => (this.budget.isCostly ? Promise.resolve() : this.budget.turn());
    while (!replica.hasRoom) yield () => replica.whenRoom(this.budget.deadline);
    this.budget.check();
  }

  /**
   * Waits for the lock or the turn that `error` asks for, and throws any other error again. It gives false once a
   * migration has kept the request waiting too long, and for a change that needs a transaction.
   */
  *outwait(error: unknown): Steps<boolean> {
    const { clock, locks } = this.shard;
    if (error instanceof GaveWay) {
      yield* this.rest();
      return true;
    }
    if (error instanceof NeedsTransaction) return false;
    if (!(error instanceof LockConflict)) throw error;
    if (error.isMigration) this.#patienceEndsMs ||= clock.monotonicMs() + MIGRATION_WAIT_MS;
    const limitMs = error.isMigration ? this.#patienceEndsMs - clock.monotonicMs() : Number.POSITIVE_INFINITY;
    if (limitMs <= 0) return false;
    yield () => locks.waitFor(error, this.budget, limitMs);
    this.budget.check();
    return true;
  }

  /** Repeats an attempt until nothing stops it. Only one that touches no range may be given. */
  *persist<Result>(attempt: () => Result): Steps<Result> {
    for (;;) {
      try {
        return attempt();
      } catch (error) {
        yield* this.outwait(error);
      }
    }
  }

  /** Runs steps to their end, at once if they need no wait. */
  perform<Result>(steps: Steps<Result>): Result | Promise<Result> {
    this.resume();
    return perform(steps, this);
  }

  beforeWait(): void {
    this.waits++;
  }

  afterWait(): Promise<void> | undefined {
    return this.budget.isCostly ? this.budget.turn() : undefined;
  }
}
