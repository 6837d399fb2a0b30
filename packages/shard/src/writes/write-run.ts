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
import type { Steps } from "../history/steps.ts";
import { LockOwner } from "../staging/lock-table.ts";
import type { Session } from "../staging/retry-records.ts";
import type { Participants } from "../transactions/participants.ts";
import { applyInsert } from "./apply-change.ts";
import { Modify } from "./modify.ts";
import { MultiWriteProgress } from "./multi-write-progress.ts";
import { WriteContext, type WritingShard } from "./write-context.ts";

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

function withoutMove(outcome: WriteOutcome): WriteOutcome {
  return typeof outcome === "number" ? outcome : { ...outcome, moved: undefined };
}

/** Stages one command's statements in order, each with its outcome. The caller commits. */
export class WriteRun extends WriteContext {
  /** Those of the first statements. */
  readonly outcomes: WriteOutcome[] = [];
  readonly #part: CommandPart;
  #session: Session | undefined;
  /** Keeps a copy of the request out of the session, from the first wait on. */
  #sessionLock: LockOwner | undefined;
  /** The statements whose outcomes belong in the next retry record. */
  #unrecorded: { positions: number[]; outcomes: WriteOutcome[]; key: Buffer | undefined } | undefined;

  constructor(shard: WritingShard, transactions: Participants, part: CommandPart, deadline: number) {
    super(shard, transactions, part, deadline);
    this.#part = part;
  }

  run(): void | Promise<void> {
    return this.perform(this.#statements());
  }

  /** For one statement of one document, which has no effect before its last wait. Without an outcome it has not run. */
  runUnlessItWaits(): void {
    this.resume();
    const steps = this.#statements();
    try {
      if (!steps.next().done) steps.return();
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

  *#statements(): Steps<void> {
    const { statements, positions, ordered, retry, transaction } = this.#part;
    const { replica, retries, locks } = this.shard;
    try {
      if (!replica.hasRoom) yield* this.rest();
      while (retry !== undefined && this.#session === undefined) {
        try {
          this.#session = this.enter(retry);
        } catch (error) {
          yield* this.outwait(error);
        }
      }
      for (let i = 0, outcomeBytes = 0; i < statements.length && outcomeBytes < MAX_OUTCOME_BYTES; i++) {
        const statement = statements[i];
        let outcome: WriteOutcome | undefined;
        this.lastKey = undefined;
        this.position = positions[i];
        let isReplay = false;
        try {
          if (i > 0 && this.due()) yield* this.rest();
          outcome = this.#session && retry && retries.outcomeOf(this.#session, retry.txnNumber, positions[i]);
          if (retry !== undefined && !(statement instanceof Doc) && statement.multi) {
            this.progress = new MultiWriteProgress(this.shard, retry, positions[i], statement);
            outcome ??= this.progress.outcome;
          }
          isReplay = outcome !== undefined;
          while (outcome === undefined) {
            try {
              if (transaction !== undefined && !(yield* this.admit(transaction, statement)))
                outcome = SimpleOutcome.Refused;
              else {
                const started = statement instanceof Doc ? this.#insert(statement) : this.#modify(statement);
                outcome = started instanceof Modify ? yield* started.search() : started;
              }
            } catch (error) {
              if (!(yield* this.outwait(error))) outcome = SimpleOutcome.Refused;
            }
          }
        } catch (error) {
          this.lastKey = undefined;
          outcome = this.#failed(error);
        }
        if (this.#session !== undefined && !isReplay) outcome = this.#conclude(statement, positions[i], outcome);
        this.progress = undefined;
        this.outcomes.push(outcome);
        if (outcome === SimpleOutcome.Written) continue;
        const error = errorIn(outcome);
        if (error !== undefined && (ordered || isInterruption(error))) break;
        // A statement that a global index sends to a transaction must not be overtaken by the next for its document.
        if (outcome === SimpleOutcome.Refused && (ordered || this.collection?.globalIndexes.length)) break;
        outcomeBytes += sizeOf(outcome);
      }
      this.#record();
    } finally {
      if (this.#session !== undefined && this.#sessionLock !== undefined) this.#session.isInUse = false;
      locks.release(this.#sessionLock);
    }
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
