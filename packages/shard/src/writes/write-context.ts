import type { KeyRange, RetryIdentity, WriteOptions } from "@sherd/protocol";
import { Budget, GaveWay, type Limits } from "@sherd/runtime";
import { pause } from "@sherd/transport";
import type { Collection } from "../collections/collection.ts";
import type { Shard } from "../member/shard.ts";
import { KeyReserved, type Reservation } from "../staging/reservations.ts";
import type { Session } from "../staging/retry-records.ts";

/** Work that runs on without a promise until it must wait. Whatever it has read may be out of date after a `yield`. */
export type Steps<Result> = Generator<Promise<unknown>, Result, void>;

const LIMITS_ALONE: Limits = { sliceMs: 8, stretchMs: 500 };
/** The other members give up on a primary after 1.6 s of silence, however busy its machine is. */
const LIMITS_IN_SET: Limits = { ...LIMITS_ALONE, starved: { clockMs: 700, processorMs: 50 } };

export function mainThreadLimits({ replica }: Pick<Shard, "replica">): Limits {
  return replica.voterCount > 1 ? LIMITS_IN_SET : LIMITS_ALONE;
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
  readonly budget: Budget;
  /** Counts the waits so far. While it stays the same, nothing else has run. */
  waits = 0;
  /** Whether the request has put anything into the staging. */
  hasStaged = false;
  /** That of the request's session, whose keys it may take. */
  reservation: Reservation | undefined;
  readonly #epoch: number;
  #lastKey: Buffer | undefined;
  #frozenUntil = 0;

  constructor(shard: Shard, context: WriteOptions, deadline: number) {
    shard.staging.check();
    this.shard = shard;
    this.context = context;
    this.deadline = deadline;
    this.budget = new Budget(deadline, mainThreadLimits(shard), shard.clock);
    this.budget.mayGiveWay = true;
    this.#epoch = shard.staging.epoch;
  }

  /** The collection as it is now, if the shard still has it under this name. */
  get collection(): Collection | undefined {
    const collection = this.shard.latest.get(this.context.collectionId);
    return collection?.definition.namespace === this.context.namespace ? collection : undefined;
  }

  /** The key of the last document that it wrote. Until there is one, its statement can start again. */
  get lastKey(): Buffer | undefined {
    return this.#lastKey;
  }

  set lastKey(key: Buffer | undefined) {
    this.#lastKey = key;
    this.budget.mayGiveWay = key === undefined;
  }

  /** Runs steps that change nothing, and runs them again if they give way. */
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

  /** Whether it is time to `rest`. */
  due(): boolean {
    return this.budget.due() || this.shard.staging.isFull;
  }

  /** Lets others run and the disk catch up. */
  *rest(): Steps<void> {
    const { replica } = this.shard;
    // `finish` gives costly work its turn after every wait.
    yield this.budget.isCostly ? Promise.resolve() : this.budget.turn();
    while (!replica.hasRoom) yield replica.whenRoom(this.deadline);
    this.budget.check();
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
      this.budget.check();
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
    if (error instanceof GaveWay) return yield* this.rest();
    if (!(error instanceof KeyReserved)) throw error;
    while (!error.reservation.isReleased) {
      yield nextPoll();
      this.budget.check();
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
        if (this.budget.isCostly) await this.budget.turn();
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
