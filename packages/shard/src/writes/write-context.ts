import { setImmediate as nextTurn } from "node:timers/promises";
import { operationKilled, timeLimitExpired } from "@sherd/document";
import type { KeyRange, RetryIdentity, WriteOptions } from "@sherd/protocol";
import { Postponed, type StretchLimit, ThreadShare } from "@sherd/query";
import { pause } from "@sherd/transport";
import type { Collection } from "../collections/collection.ts";
import type { Shard } from "../member/shard.ts";
import { KeyReserved, type Reservation } from "../staging/reservations.ts";
import type { Session } from "../staging/retry-records.ts";

/** Work that runs on without a promise until it must wait. Whatever it has read may be out of date after a `yield`. */
export type Steps<Result> = Generator<Promise<unknown>, Result, void>;

const SLICE_MS = 8;
const STRETCH_ALONE: StretchLimit = { processorMs: 500 };
/** The other members give up on a primary after 1.6 s of silence, however busy its machine is. */
const STRETCH_IN_SET: StretchLimit = { ...STRETCH_ALONE, starved: { clockMs: 700, processorMs: 50 } };

export function stretchLimitOf({ replica }: Pick<Shard, "replica">): StretchLimit {
  return replica.voterCount > 1 ? STRETCH_IN_SET : STRETCH_ALONE;
}

/** After this long before a frozen range, a statement is refused, so that its router looks at the catalog again. */
const FROZEN_WAIT_MS = 1000;
const FROZEN_POLL_MS = 2;

let poll: Promise<void> | undefined;

/** One timer for all that wait for ranges or keys. */
function nextPoll(): Promise<void> {
  poll ??= pause(FROZEN_POLL_MS).then(() => {
    poll = undefined;
  });
  return poll;
}

/** One request's share of the primary: its deadline, its slices of the thread and its waits. */
export class WriteContext {
  readonly shard: Shard;
  readonly context: WriteOptions;
  readonly deadline: number;
  /** Counts the waits so far. While it stays the same, nothing else has run. */
  waits = 0;
  /** Whether the request has put anything into the staging. */
  hasStaged = false;
  /** The key of the last document that it wrote. */
  lastKey: Buffer | undefined;
  isKilled = false;
  /** That of the request's session, whose keys it may take. */
  reservation: Reservation | undefined;
  readonly #epoch: number;
  #share: ThreadShare | undefined;
  #sliceStart = 0;
  #frozenUntil = 0;

  constructor(shard: Shard, context: WriteOptions, deadline: number) {
    shard.staging.check();
    this.shard = shard;
    this.context = context;
    this.deadline = deadline;
    this.#epoch = shard.staging.epoch;
  }

  /** The collection as it is now, if the shard still has it under this name. */
  get collection(): Collection | undefined {
    const collection = this.shard.latest.get(this.context.collectionId);
    return collection?.definition.namespace === this.context.namespace ? collection : undefined;
  }

  /** Whether it goes on from each wait only in its turn. */
  get isCostly(): boolean {
    return this.#share?.isCostly === true;
  }

  checkInterrupt(): void {
    if (this.isKilled) throw operationKilled();
    if (Date.now() >= this.deadline) throw timeLimitExpired();
  }

  /** For the scopes of its statements and validators. One that has written nothing yet may get `Postponed`. */
  checkRun(steps: number): void {
    this.checkInterrupt();
    this.#share ??= new ThreadShare();
    this.#share.check(steps, stretchLimitOf(this.shard), this.lastKey === undefined);
  }

  /** Runs steps that change nothing, and runs them again if they are postponed. */
  *inTurn<Result>(start: () => Steps<Result>): Steps<Result> {
    for (;;) {
      try {
        return yield* start();
      } catch (error) {
        yield* this.outwait(error);
      }
    }
  }

  /** Comes before each stretch of work, so that however many requests wake at once, no log entry grows without bound. */
  resume(): void {
    if (this.shard.staging.isFull) this.shard.staging.seal();
    this.checkEpoch();
  }

  /** Fails if this member has stopped being the primary since the request came. */
  checkEpoch(): void {
    this.shard.staging.check(this.#epoch);
  }

  /** Whether it is time to `rest`. A slice starts with the first call, so that a lone statement never reads the clock. */
  due(): boolean {
    const now = Date.now();
    if (this.#sliceStart === 0 && this.isCostly) return true;
    this.#sliceStart ||= now;
    return Math.abs(now - this.#sliceStart) >= SLICE_MS || this.shard.staging.isFull;
  }

  /** Lets others run and the disk catch up. */
  *rest(): Steps<void> {
    const { replica } = this.shard;
    yield nextTurn();
    while (!replica.hasRoom) yield replica.whenRoom(this.deadline);
    this.#sliceStart = this.isCostly ? Date.now() : 0;
    this.checkInterrupt();
  }

  /** The collection, if the ranges can be written at once. */
  admitted(ranges: readonly KeyRange[], isMulti: boolean): Collection | undefined {
    const { collection } = this;
    if (collection === undefined || !collection.ranges.owns(ranges) || collection.ranges.isAnyFrozen(ranges))
      return undefined;
    return isMulti && this.shard.multiWrites.isExcluded(collection.id, ranges) ? undefined : collection;
  }

  /** Waits while a migration holds the ranges, and gives the collection if they are still this shard's. */
  *admit(ranges: readonly KeyRange[], isMulti: boolean): Steps<Collection | undefined> {
    for (;;) {
      const collection = this.admitted(ranges, isMulti);
      if (collection !== undefined || !this.collection?.ranges.owns(ranges)) return collection;
      this.#frozenUntil ||= Date.now() + FROZEN_WAIT_MS;
      if (Date.now() >= this.#frozenUntil) return undefined;
      yield nextPoll();
      this.checkInterrupt();
    }
  }

  /** The command's session, once no copy of the request is in the middle of its statements. */
  *enter(retry: RetryIdentity): Steps<Session> {
    for (;;) {
      const session = this.shard.retries.open(retry);
      if (session.running === undefined) return session;
      yield session.running;
    }
  }

  /** Waits for the work's turn, or for the end of the reservation that has stopped it. Other errors are thrown again. */
  *outwait(error: unknown): Steps<void> {
    if (error instanceof Postponed) return yield* this.rest();
    if (!(error instanceof KeyReserved)) throw error;
    while (!error.reservation.isReleased) {
      yield nextPoll();
      this.checkInterrupt();
    }
  }

  perform<Result>(steps: Steps<Result>): Result | Promise<Result> {
    const first = steps.next();
    return first.done ? first.value : this.finish(steps, first.value);
  }

  /** Runs steps that have asked for their first wait to their end. `beforeWait` runs before anything else can. */
  async finish<Result>(steps: Steps<Result>, firstWait: Promise<unknown>, beforeWait?: () => void): Promise<Result> {
    try {
      for (let wait = firstWait; ; ) {
        beforeWait?.();
        this.waits++;
        const failure = await wait.then(
          () => undefined,
          (error: unknown) => ({ error }),
        );
        if (this.#share?.isCostly) await this.#share.turn();
        this.resume();
        const step = failure === undefined ? steps.next() : steps.throw(failure.error);
        if (step.done) {
          beforeWait?.();
          return step.value;
        }
        wait = step.value;
      }
    } finally {
      steps.return(undefined as Result);
    }
  }
}
