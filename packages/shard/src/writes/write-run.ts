import { Code, Doc, hasCode, type Key, SherdError, toSherdError } from "@sherd/document";
import {
  concernTimeout,
  errorIn,
  failedOutcome,
  failureOf,
  isInterruption,
  type Modification,
  pointRange,
  SimpleOutcome,
  type Statement,
  type WriteOutcome,
  type WriteReply,
  type WriteRequest,
} from "@sherd/protocol";
import { GaveWay } from "@sherd/runtime";
import type { Collection } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import { KeyReserved } from "../staging/reservations.ts";
import type { Session } from "../staging/retry-records.ts";
import type { LogPosition } from "../staging/staging.ts";
import { applyInsert } from "./apply-change.ts";
import { Modify } from "./modify.ts";
import { type Steps, WriteContext } from "./write-context.ts";

/** A request ends early once its outcomes are this large, and the router sends the rest again. */
const MAX_OUTCOME_BYTES = 8 * 1024 * 1024;

function sizeOf(outcome: WriteOutcome): number {
  if (typeof outcome === "number") return 0;
  const { upserted, document, error } = outcome;
  return (
    (upserted?.sizeBytes ?? 0) +
    (document?.sizeBytes ?? 0) +
    (error?.message.length ?? 0) +
    (error?.details?.sizeBytes ?? 0)
  );
}

/** Carries out one request's statements in order, and answers once all that they saw or did is committed. */
export class WriteRun extends WriteContext {
  readonly #request: WriteRequest;
  #outcomes: WriteOutcome[] = [];
  /** The statement under way, compiled. */
  #modify: Modify | undefined;
  #session: Session | undefined;
  /** The statements whose outcomes belong in the next retry record. */
  #unrecorded: { positions: number[]; outcomes: WriteOutcome[]; key: Buffer | undefined } | undefined;

  constructor(shard: Shard, request: WriteRequest, deadline: number) {
    super(shard, request, deadline);
    this.#request = request;
  }

  async run(): Promise<WriteReply> {
    const { staging, replica } = this.shard;
    const { afterTime, members } = this.#request;
    if (afterTime !== undefined && afterTime > replica.appliedTime) replica.observeTime(afterTime);
    this.resume();
    const steps = this.#runLone() ? undefined : this.#statements();
    const first = steps?.next();
    if (steps === undefined || first?.done !== false) this.#record();
    else await this.#finishAlone(steps, first.value);
    const committed = await staging.commit();
    // With no entry of its own, only a majority can tell that another primary has not gone on without this one.
    if (!this.hasStaged && replica.voterCount > 1) await replica.readIndex(this.deadline);
    if (members !== undefined) return this.#confirm(committed, members);
    return { outcomes: this.#outcomes, time: committed.time };
  }

  /** Stages a request's only statement if that needs no wait, or gives its earlier outcome. The caller commits. */
  stageOrRefuse(): WriteOutcome {
    const { retry, positions } = this.#request;
    const { retries } = this.shard;
    this.resume();
    try {
      if (!this.#runLone())
        return (
          (retry && retries.outcomeOf(retries.open(retry), retry.txnNumber, positions[0])) ?? SimpleOutcome.Refused
        );
    } catch (error) {
      if (hasCode(error, Code.TransactionTooOld)) return SimpleOutcome.Refused;
      throw error;
    }
    this.#record();
    return this.#outcomes[0];
  }

  /** As `run`, for the second phase of ordered inserts. */
  runChecked(): Promise<WriteReply> {
    const { reservations } = this.shard;
    const reservation = this.#request.retry && reservations.of(this.#request.retry.session);
    reservation?.timer.refresh();
    return this.run().finally(() => reservations.release(reservation));
  }

  async #finishAlone(steps: Steps<void>, firstWait: Promise<unknown>): Promise<void> {
    let release = (): void => undefined;
    const running = new Promise<void>((resolve) => {
      release = resolve;
    });
    try {
      await this.finish(steps, firstWait, () => {
        this.#record();
        if (this.#session !== undefined) this.#session.running = running;
      });
    } finally {
      if (this.#session?.running === running) this.#session.running = undefined;
      release();
    }
  }

  /** Runs a request's only statement, if that needs no wait. Most requests are such, and need no generator. */
  #runLone(): boolean {
    const { statements, positions, retry } = this.#request;
    if (statements.length !== 1 || !this.shard.replica.hasRoom) return false;
    const session = retry && this.shard.retries.open(retry);
    if (session !== undefined && (session.running !== undefined || session.lastPosition >= positions[0])) return false;
    this.#session = session;
    let outcome: WriteOutcome | undefined;
    try {
      outcome = this.#atOnce(statements[0]);
    } catch (error) {
      if (!(error instanceof KeyReserved || error instanceof GaveWay)) outcome = this.#failed(error);
    }
    if (outcome === undefined) {
      this.#session = undefined;
      return false;
    }
    if (session !== undefined) this.#note(statements[0], positions[0], outcome);
    this.#outcomes = [outcome];
    return true;
  }

  *#statements(): Steps<void> {
    const { statements, positions, ordered, retry } = this.#request;
    const { replica, reservations } = this.shard;
    if (!replica.hasRoom || this.budget.isCostly) yield* this.rest();
    if (retry !== undefined) {
      this.#session = yield* this.enter(retry);
      this.reservation = reservations.of(retry.session);
    }
    for (let i = 0, outcomeBytes = 0; i < statements.length && outcomeBytes < MAX_OUTCOME_BYTES; i++) {
      const statement = statements[i];
      let outcome: WriteOutcome | undefined;
      let isReplay = false;
      try {
        if (i > 0 && this.due()) yield* this.rest();
        this.lastKey = undefined;
        outcome = this.#earlierOutcome(positions[i]);
        isReplay = outcome !== undefined;
        while (outcome === undefined) {
          try {
            outcome = this.#atOnce(statement) ?? (yield* this.#withWaits(statement));
          } catch (error) {
            yield* this.outwait(error);
          }
        }
      } catch (error) {
        this.lastKey = undefined;
        outcome = this.#failed(error);
      }
      if (this.#session !== undefined && !isReplay) this.#note(statement, positions[i], outcome);
      this.#outcomes.push(outcome);
      this.#modify = undefined;
      if (outcome === SimpleOutcome.Written) continue;
      const error = errorIn(outcome);
      if (error === undefined ? ordered && outcome === SimpleOutcome.Refused : ordered || isInterruption(error)) return;
      outcomeBytes += sizeOf(outcome);
    }
  }

  #earlierOutcome(position: number): WriteOutcome | undefined {
    const { retry } = this.#request;
    return this.#session && retry && this.shard.retries.outcomeOf(this.#session, retry.txnNumber, position);
  }

  /** The outcome of an insert or of a change to a document whose key is known, unless its range is frozen. */
  #atOnce(statement: Statement): WriteOutcome | undefined {
    if (!(statement instanceof Doc)) {
      const collection = this.admitted(statement.ranges, false);
      return (
        collection &&
        (this.#isOutbid(statement)
          ? SimpleOutcome.Refused
          : this.#compiled(statement, collection).runAtPoint(collection))
      );
    }
    const { collection } = this;
    if (collection === undefined) return SimpleOutcome.Refused;
    const key = collection.keys.of(statement);
    const state = collection.ranges.findDocument(key)?.state;
    if (state !== RangeState.Owned) return state === RangeState.Frozen ? undefined : SimpleOutcome.Refused;
    applyInsert(this, collection, key, statement);
    return SimpleOutcome.Written;
  }

  *#withWaits(statement: Statement): Steps<WriteOutcome> {
    const isInsert = statement instanceof Doc;
    const ranges = isInsert ? [pointRange(this.collection?.shardKey.keyOf(statement) as Key)] : statement.ranges;
    const collection = yield* this.admit(ranges, false);
    if (collection === undefined) return SimpleOutcome.Refused;
    return (
      this.#atOnce(statement) ?? (isInsert ? SimpleOutcome.Refused : yield* this.#compiled(statement, collection).run())
    );
  }

  #compiled(statement: Modification, collection: Collection): Modify {
    if (this.#modify?.statement !== statement) this.#modify = new Modify(this, statement, collection);
    return this.#modify;
  }

  #isOutbid({ ballot }: Modification): boolean {
    return ballot !== undefined && this.#session !== undefined && this.#session.ballot !== ballot;
  }

  #failed(error: unknown): WriteOutcome {
    this.checkEpoch();
    if (hasCode(error, Code.InterruptedDueToReplStateChange, Code.TransactionTooOld)) throw error;
    if (!(error instanceof SherdError)) this.shard.log.error({ err: error }, "a write failed unexpectedly");
    return failedOutcome(toSherdError(error));
  }

  #note(statement: Statement, position: number, outcome: WriteOutcome): void {
    if (this.lastKey === undefined) {
      const error = errorIn(outcome);
      const isFinal =
        outcome !== SimpleOutcome.Refused &&
        !(outcome === SimpleOutcome.NoMatch && (statement as Modification).tentative);
      if (!this.#request.retry?.isBatch || !isFinal || (error !== undefined && isInterruption(error))) return;
    }
    if (this.#unrecorded === undefined)
      this.#unrecorded = { positions: [position], outcomes: [outcome], key: this.lastKey };
    else {
      this.#unrecorded.positions.push(position);
      this.#unrecorded.outcomes.push(outcome);
      this.#unrecorded.key = undefined;
    }
  }

  /** Runs before every wait, so that a record is in the same log entry as its statements' effects. */
  #record(): void {
    const { retry, collectionId } = this.#request;
    if (this.#unrecorded === undefined || this.#session === undefined || retry === undefined) return;
    const { positions, outcomes, key } = this.#unrecorded;
    this.shard.retries.add(this.#session, { txnNumber: retry.txnNumber, collectionId, key, positions, outcomes });
    this.#unrecorded = undefined;
  }

  async #confirm({ index, time }: LogPosition, members: number): Promise<WriteReply> {
    const { concernTimeoutMs } = this.#request;
    const deadline = Math.min(this.deadline, concernTimeoutMs ? Date.now() + concernTimeoutMs : this.deadline);
    try {
      await this.shard.replica.waitForMembers(index, members, deadline);
      return { outcomes: this.#outcomes, time };
    } catch (cause) {
      const message = `a majority has the write, but ${members} members did not confirm it in time`;
      const error = hasCode(cause, Code.MaxTimeMSExpired) ? concernTimeout(message) : toSherdError(cause);
      return { outcomes: this.#outcomes, time, concernError: failureOf(error) };
    }
  }
}
