import { Code, Doc, hasCode, SherdError, toSherdError } from "@sherd/document";
import {
  type CommandPart,
  errorIn,
  failedOutcome,
  isInterruption,
  type Modification,
  prepareDocument,
  SimpleOutcome,
  type Statement,
  type WriteOutcome,
} from "@sherd/protocol";
import { RangeState } from "../collections/owned-ranges.ts";
import { perform, type Steps } from "../history/steps.ts";
import { LockOwner } from "../staging/lock-table.ts";
import type { Session } from "../staging/retry-records.ts";
import type { Participants } from "../transactions/participants.ts";
import { applyInsert } from "./apply-change.ts";
import { Modify } from "./modify.ts";
import { MultiWriteProgress } from "./multi-write-progress.ts";
import { WriteContext, type WritingShard } from "./write-context.ts";

/** A request ends early once its outcomes are this large, and the router sends the rest again. */
const MAX_OUTCOME_BYTES = 8 * 1024 * 1024;

const NO_OUTCOMES: WriteOutcome[] = [];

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

function withoutMove(outcome: WriteOutcome): WriteOutcome {
  return typeof outcome === "number" ? outcome : { ...outcome, moved: undefined };
}

/** Stages one command's statements in order, each with its outcome. The caller commits. */
export class WriteRun extends WriteContext {
  /** Those of the first statements. */
  outcomes = NO_OUTCOMES;
  readonly #part: CommandPart;
  /** How many statements have ended. */
  #count = 0;
  #outcomeBytes = 0;
  #hasBegun = false;
  #hasEnded = false;
  #session: Session | undefined;
  /** Keeps a copy of the request out of the session, from the first wait on. */
  #sessionLock: LockOwner | undefined;
  /** The statements whose outcomes belong in the next retry record. */
  #unrecorded: { positions: number[]; outcomes: WriteOutcome[]; key: Buffer | undefined } | undefined;

  constructor(shard: WritingShard, transactions: Participants, part: CommandPart, deadline: number) {
    super(shard, transactions, part, deadline);
    this.#part = part;
    this.#hasEnded = part.statements.length === 0;
  }

  run(): void | Promise<void> {
    this.resume();
    const wait = this.#runOn();
    return wait && perform(this.#goOnAfter(wait), this);
  }

  /** For one statement of one document, which has no effect before its last wait. Without an outcome it has not run. */
  runUnlessItWaits(): void {
    this.resume();
    try {
      const wait = this.#runOn();
      const steps = wait && this.#goOnAfter(wait);
      if (steps?.next().done === false) steps.return();
    } catch (error) {
      // That fails the whole request, so it is left for one that has no other part.
      if (!hasCode(error, Code.TransactionTooOld)) throw error;
    }
  }

  override beforeWait(): void {
    super.beforeWait();
    this.#record();
    this.progress?.save();
    if (this.#session === undefined || this.#sessionLock !== undefined || this.#part.transaction) return;
    this.#sessionLock = new LockOwner();
    this.shard.locks.lockKey(this.#session.firstKey, this.#sessionLock);
    this.#session.isInUse = true;
  }

  /** Runs statements until all have ended, or until one may have to wait. It then gives the steps that come next. */
  #runOn(): Steps<unknown> | undefined {
    const { statements, retry } = this.#part;
    if (!this.#hasBegun) {
      this.#hasBegun = true;
      if (!this.shard.replica.hasRoom) return this.rest();
    }
    if (retry !== undefined && this.#session === undefined) {
      try {
        this.#session = this.enter(retry);
      } catch (error) {
        return this.outwait(error);
      }
    }
    while (!this.#hasEnded) {
      const statement = statements[this.#count];
      if (this.#count > 0 && this.due()) return this.#restAndRun(statement);
      const steps = this.#start(statement);
      if (steps !== undefined) return steps;
    }
    this.#record();
    return undefined;
  }

  *#goOnAfter(first: Steps<unknown>): Steps<void> {
    try {
      for (let steps: Steps<unknown> | undefined = first; steps !== undefined; steps = this.#runOn()) yield* steps;
    } finally {
      if (this.#session !== undefined && this.#sessionLock !== undefined) this.#session.isInUse = false;
      this.shard.locks.release(this.#sessionLock);
    }
  }

  *#restAndRun(statement: Statement): Steps<void> {
    this.lastKey = undefined;
    try {
      yield* this.rest();
    } catch (error) {
      this.#end(statement, this.#failed(error));
      return;
    }
    yield* this.#start(statement) ?? [];
  }

  /** Ends the next statement, or gives the steps that do. */
  #start(statement: Statement): Steps<void> | undefined {
    const { positions, retry, transaction } = this.#part;
    const position = positions[this.#count];
    this.lastKey = undefined;
    this.position = position;
    let recorded: WriteOutcome | undefined;
    let started: WriteOutcome | Modify | undefined;
    try {
      recorded = this.#session && retry && this.shard.retries.outcomeOf(this.#session, retry.txnNumber, position);
      if (retry !== undefined && !(statement instanceof Doc) && statement.multi) {
        this.progress = new MultiWriteProgress(this.shard, retry, position, statement);
        recorded ??= this.progress.outcome;
      }
      if (recorded === undefined && (transaction === undefined || this.admitAtOnce(transaction, statement)))
        started = this.#attempt(statement);
    } catch (error) {
      return this.#persist(statement, undefined, { error });
    }
    if (recorded !== undefined) this.#keep(recorded);
    else if (started === undefined || started instanceof Modify) return this.#persist(statement, started, undefined);
    else this.#end(statement, started);
    return undefined;
  }

  /** Goes on with a statement's search, or after the error of its first attempt, and tries again until it has an outcome. */
  *#persist(statement: Statement, search: Modify | undefined, failure: { error: unknown } | undefined): Steps<void> {
    const { transaction } = this.#part;
    let outcome: WriteOutcome | undefined;
    try {
      if (failure !== undefined && !(yield* this.outwait(failure.error))) outcome = SimpleOutcome.Refused;
      for (let started: WriteOutcome | Modify | undefined = search; outcome === undefined; started = undefined) {
        try {
          if (started === undefined && transaction !== undefined && !(yield* this.admit(transaction, statement)))
            started = SimpleOutcome.Refused;
          started ??= this.#attempt(statement);
          outcome = started instanceof Modify ? yield* started.search() : started;
        } catch (error) {
          if (!(yield* this.outwait(error))) outcome = SimpleOutcome.Refused;
        }
      }
    } catch (error) {
      this.lastKey = undefined;
      outcome = this.#failed(error);
    }
    this.#end(statement, outcome);
  }

  #attempt(statement: Statement): WriteOutcome | Modify {
    return statement instanceof Doc ? this.#insert(statement) : this.#modify(statement);
  }

  #end(statement: Statement, outcome: WriteOutcome): void {
    const position = this.#part.positions[this.#count];
    this.#keep(this.#session === undefined ? outcome : this.#conclude(statement, position, outcome));
  }

  #keep(outcome: WriteOutcome): void {
    const { statements, ordered } = this.#part;
    this.progress = undefined;
    // A push would make room for 17.
    if (this.#count++ === 0) this.outcomes = [outcome];
    else this.outcomes.push(outcome);
    this.#hasEnded = this.#count === statements.length;
    if (outcome === SimpleOutcome.Written) return;
    const error = errorIn(outcome);
    this.#outcomeBytes += sizeOf(outcome);
    this.#hasEnded ||=
      this.#outcomeBytes >= MAX_OUTCOME_BYTES ||
      (error !== undefined && (ordered || isInterruption(error))) ||
      // A statement that a global index sends to a transaction must not be overtaken by the next for its document.
      (outcome === SimpleOutcome.Refused && (ordered || !!this.collection?.globalIndexes.length));
  }

  #insert(given: Doc): WriteOutcome {
    const { collection } = this;
    if (collection === undefined) return SimpleOutcome.Refused;
    const document = prepareDocument(collection.definition, given);
    const key = collection.keys.of(document);
    const range = collection.ranges.findDocument(key);
    if (range === undefined || (range.state !== RangeState.Owned && !this.writable([range])))
      return SimpleOutcome.Refused;
    applyInsert(this, collection, key, document);
    return SimpleOutcome.Written;
  }

  /** Gives the statement compiled, if it has to search. */
  #modify(statement: Modification): WriteOutcome | Modify {
    const { ballot, ranges } = statement;
    const collection = this.writable(ranges);
    const isOutbid = ballot !== undefined && this.#session !== undefined && this.#session.ballot !== ballot;
    if (collection === undefined || isOutbid) return SimpleOutcome.Refused;
    if (statement.note !== undefined) return { matched: 0, written: 0, document: statement.note };
    const modify = new Modify(this, statement, collection);
    return modify.runAtPoint() ?? modify;
  }

  #failed(error: unknown): WriteOutcome {
    this.checkEpoch();
    if (hasCode(error, Code.InterruptedDueToReplStateChange, Code.TransactionTooOld)) throw error;
    if (!(error instanceof SherdError)) this.shard.log.error({ err: error }, "a write failed unexpectedly");
    return failedOutcome(toSherdError(error));
  }

  #conclude(statement: Statement, position: number, outcome: WriteOutcome): WriteOutcome {
    if (this.progress === undefined) {
      // What one shard says of a statement over many documents must not pass for its outcome on others.
      if (statement instanceof Doc || !statement.multi) this.#note(statement, position, outcome);
      return outcome;
    }
    this.checkEpoch();
    return this.progress.finish(outcome);
  }

  /** An outcome with no effect is kept only if it is a note, or in a batch, whose later statements may undo what led to it. */
  #note(statement: Statement, position: number, outcome: WriteOutcome): void {
    // In a transaction, a statement that fails is run again or ends it.
    if (this.#part.transaction !== undefined && errorIn(outcome) !== undefined) return;
    if (this.lastKey === undefined && (typeof outcome === "number" || outcome.moved === undefined)) {
      const error = errorIn(outcome);
      const isTentative = outcome === SimpleOutcome.NoMatch && (statement as Modification).tentative;
      const isFinal = outcome !== SimpleOutcome.Refused && !isTentative && !(error && isInterruption(error));
      const isNote = error === undefined && (statement as Modification).note !== undefined;
      if (!(this.#part.retry?.isBatch || isNote) || !isFinal) return;
    }
    if (this.#unrecorded === undefined)
      this.#unrecorded = { positions: [position], outcomes: [outcome], key: this.lastKey };
    else {
      this.#unrecorded.positions.push(position);
      this.#unrecorded.outcomes.push(outcome);
      this.#unrecorded.key = undefined;
    }
  }

  /** Runs before every wait and at the end, so that a record is in the same log entry as its statements' effects. */
  #record(): void {
    const { retry, collectionId } = this.#part;
    if (this.#unrecorded === undefined || this.#session === undefined || retry === undefined) return;
    const { positions, outcomes, key } = this.#unrecorded;
    const record = { txnNumber: retry.txnNumber, collectionId, key, positions, outcomes };
    if (this.participant === undefined) this.shard.retries.add(this.#session, record);
    else this.participant.addRetry({ ...record, session: retry.session, outcomes: outcomes.map(withoutMove) });
    this.#unrecorded = undefined;
  }
}
