// A shard's side of committing. The protocol is told in router/src/execution/transactions/transaction.ts.
import { Code, SherdError } from "@sherd/document";
import {
  ALL_RANGES,
  type ClusterTime,
  type CommitRequest,
  type Decision,
  type DecisionReply,
  encodeRecord,
  outcomeForgotten,
  type Participation,
  type PrepareRequest,
  RESOLVE_TRANSACTION,
  type TransactionId,
} from "@sherd/protocol";
import { Budget, invariant } from "@sherd/runtime";
import { collectionIdOf } from "@sherd/storage";
import type { OwnedRange } from "../collections/owned-ranges.ts";
import { StateKind } from "../collections/state-kind.ts";
import { perform, type Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import { type PreparedRecord, transactionKey } from "../snapshots/prepared.ts";
import { definitionOf, LockConflict, LockOwner } from "../staging/lock-table.ts";
import { callShard } from "./call-shard.ts";
import { type CheckParts, checkReads, checkWrites, rangesOf } from "./commit-checks.ts";
import { Decisions } from "./decisions.ts";
import { noSuchTransaction, type Participant, writeConflict } from "./participant.ts";
import type { Participants } from "./participants.ts";

/** A transaction that has been prepared for this long has probably lost its router, so the shard asks for the outcome. */
const DOUBT_MS = 5000;

/** From the moment that its prepare is staged until its outcome is. */
interface PreparedEntry {
  readonly record: PreparedRecord;
  /** Its keys, and pins on its ranges and definitions, which keep it able to commit. */
  readonly locks: LockOwner;
  /** What it has read, unless an earlier primary prepared it. */
  readonly participant: Participant | undefined;
  askAtMs: number;
}

type CommitParts = CheckParts & Pick<Shard, "store" | "replica" | "locks" | "retries" | "network" | "clock" | "log">;

function nameOf(id: TransactionId): string {
  return transactionKey(StateKind.Prepared, id).toString("latin1");
}

export class Commits {
  readonly decisions: Decisions;
  readonly #shard: CommitParts;
  readonly #open: Participants;
  readonly #prepared = new Map<string, PreparedEntry>();

  constructor(shard: CommitParts, open: Participants) {
    this.#shard = shard;
    this.#open = open;
    this.decisions = new Decisions(shard);
  }

  get preparedCount(): number {
    return this.#prepared.size;
  }

  /** They are kept in the order of their bounds. */
  get oldestBound(): ClusterTime | undefined {
    return this.#prepared.size === 0 ? undefined : this.#prepared.values().next().value?.record.bound;
  }

  /** A new primary takes the locks of the prepared transactions before it serves anything else. */
  takeOver(): void {
    this.#prepared.clear();
    this.decisions.forgetLatest();
    for (const { record } of [...this.#open.past.prepared.all()].sort((a, b) => a.record.bound - b.record.bound)) {
      const locks = new LockOwner();
      for (const name of record.lockedKeys) this.#shard.locks.lockKey(Buffer.from(name, "latin1"), locks);
      this.#pin(rangesOf(this.#shard, record.changes), locks);
      this.#remember(record, locks, undefined);
    }
  }

  async validate(request: Participation, deadline: number): Promise<null> {
    this.#shard.staging.check();
    const participant = this.#prepared.get(nameOf(request))?.participant ?? this.#open.require(request);
    await this.#perform(this.#validated(participant, request.time, this.#budget(deadline)));
    return null;
  }

  async commit(request: CommitRequest, deadline: number): Promise<ClusterTime> {
    const { staging, replica } = this.#shard;
    staging.check();
    if (this.#open.find(request)?.incarnation === request.incarnation) {
      replica.observeTime(request.afterTime);
      const committing = this.#perform(this.#commitAlone(request, this.#budget(deadline)));
      // A copy of this request may have committed it meanwhile.
      const isStaged = committing instanceof Promise ? await committing : committing;
      if (isStaged) return (await staging.commit()).time;
    }
    const { decision, time, isSuperseded } = await this.#outcomeOf(request, deadline);
    if (decision !== null) return time;
    throw isSuperseded ? outcomeForgotten(request) : noSuchTransaction(request);
  }

  async prepare(request: PrepareRequest): Promise<ClusterTime> {
    const { staging, replica, locks } = this.#shard;
    staging.check();
    if (!this.#prepared.has(nameOf(request))) {
      const participant = this.#open.require(request);
      this.#open.remove(participant);
      try {
        replica.observeTime(request.afterTime);
        checkWrites(this.#shard, participant);
        this.#pin(rangesOf(this.#shard, participant.changes), participant.locks);
      } catch (error) {
        locks.release(participant.locks);
        throw error instanceof LockConflict ? writeConflict() : error;
      }
      const { session, txnNumber, changes, retry } = participant;
      const [bound, { recoveryShard }, lockedKeys] = [replica.nextTime(), request, participant.locks.keys];
      const record = { session, txnNumber, bound, recoveryShard, changes, lockedKeys, retry };
      staging.set(transactionKey(StateKind.Prepared, record), encodeRecord(record));
      this.#remember(record, participant.locks, participant);
    }
    return (await staging.commit()).time;
  }

  decide(decision: Decision, deadline: number): Promise<DecisionReply> {
    const isStaged = this.#stageOutcome(decision, decision.commitTime);
    if (!isStaged) return this.#outcomeOf(decision, deadline);
    this.decisions.stage(decision);
    return this.#shard.staging.commit().then(({ time }) => ({ decision, time, isSuperseded: false }));
  }

  resolve(id: TransactionId, deadline: number): Promise<DecisionReply> {
    // The token comes from a client. To abort here what another shard decides would commit a part of the transaction.
    const decider = this.#prepared.get(nameOf(id))?.record.recoveryShard;
    if (decider !== undefined)
      throw new SherdError(Code.BadValue, `the transaction's recoveryToken must name the shard ${decider.name}`);
    this.#stageOutcome(id, null);
    return this.#outcomeOf(id, deadline);
  }

  async finish(id: TransactionId, commitTime: ClusterTime | null, deadline: number): Promise<ClusterTime> {
    return this.#stageOutcome(id, commitTime) ? (await this.#shard.staging.commit()).time : this.#settled(deadline);
  }

  /** Learns the outcome of each transaction that has been prepared for too long. */
  resolveDoubts(): void {
    const { clock, log } = this.#shard;
    for (const entry of this.#prepared.values()) {
      if (clock.monotonicMs() < entry.askAtMs) continue;
      entry.askAtMs = Number.POSITIVE_INFINITY;
      this.#ask(entry.record).catch((error) => {
        entry.askAtMs = 0;
        log.warn({ reason: error.message }, "a prepared transaction keeps its locks until its outcome is known");
      });
    }
  }

  async #ask({ session, txnNumber, recoveryShard }: PreparedRecord): Promise<void> {
    const id = { session, txnNumber };
    const reply = recoveryShard && (await callShard(this.#shard, recoveryShard, RESOLVE_TRANSACTION, id));
    this.#stageOutcome(id, reply?.decision?.commitTime ?? null);
  }

  *#validated(participant: Participant, time: ClusterTime, budget: Budget): Steps<void> {
    yield* this.#open.past.fence.pass(time, budget.deadline);
    yield* checkReads(this.#shard, participant, time, () => this.#records(), budget);
    participant.time = Math.max(participant.time, time);
  }

  *#commitAlone(request: CommitRequest, budget: Budget): Steps<boolean> {
    const participant = this.#open.require(request);
    try {
      if (request.isSerializable)
        yield* checkReads(this.#shard, participant, Number.POSITIVE_INFINITY, () => this.#records(), budget);
      if (participant.isClosed) return false;
      checkWrites(this.#shard, participant);
      const { session, txnNumber, changes, retry } = participant;
      this.#stageChanges({ session, txnNumber, changes, retry }, 0);
      this.decisions.stage({ session, txnNumber, commitTime: 0, others: [] });
      return true;
    } catch (error) {
      if (participant.isClosed) return false;
      throw error;
    } finally {
      this.#open.abort(participant);
    }
  }

  /** Ends the transaction here: with a time it commits if it is prepared. It gives whether that staged anything. */
  #stageOutcome(id: TransactionId, commitTime: ClusterTime | null): boolean {
    const { staging, replica, locks } = this.#shard;
    staging.check();
    this.#open.abort(this.#open.find(id));
    const entry = this.#prepared.get(nameOf(id));
    if (entry === undefined) return false;
    if (commitTime !== null) {
      invariant(commitTime >= entry.record.bound, "a transaction commits no earlier than it was prepared");
      replica.adoptTime(commitTime);
      this.#stageChanges(entry.record, commitTime);
    }
    staging.set(transactionKey(StateKind.Prepared, id), undefined);
    this.#prepared.delete(nameOf(id));
    locks.release(entry.locks);
    return true;
  }

  /** All of it goes into one entry. With a `commitTime` of 0, it takes effect with that entry. */
  #stageChanges(
    record: Pick<PreparedRecord, "session" | "txnNumber" | "changes" | "retry">,
    commitTime: ClusterTime,
  ): void {
    const { staging, latest, documents, retries } = this.#shard;
    const { recent } = this.#open;
    if (staging.isFull) staging.seal();
    staging.notes.beginTransaction(record, commitTime);
    recent.commitStamp = commitTime === 0 ? undefined : { time: commitTime };
    try {
      for (const { key, before, after, kind, details, statement } of record.changes) {
        const collection = latest.get(collectionIdOf(key) as number);
        invariant(collection !== undefined, "a transaction's collections exist until it has committed");
        if (commitTime !== 0) staging.notes.statement(statement);
        documents.stage({ collection, key, before, after, kind, details }, "decided");
      }
    } catch (error) {
      invariant(false, `a transaction that has passed its checks can commit, but: ${error}`);
    }
    recent.commitStamp = undefined;
    staging.notes.endTransaction();
    if (record.retry !== undefined) retries.addIfCurrent(record.retry.session, record.retry);
  }

  /** For a transaction that can no longer commit here, unless it has. */
  async #outcomeOf(id: TransactionId, deadline: number): Promise<DecisionReply> {
    const found = this.decisions.find(id);
    return { ...found, time: await this.#settled(deadline) };
  }

  /** Resolves once what this primary knows is committed, and no other primary can know more. */
  async #settled(deadline: number): Promise<ClusterTime> {
    const { staging, replica } = this.#shard;
    const { time } = await staging.commit();
    if (replica.voterCount > 1) await replica.readIndex(deadline);
    return time;
  }

  #perform<Result>(steps: Steps<Result>): Result | Promise<Result> {
    const { staging } = this.#shard;
    const { epoch } = staging;
    return perform(steps, {
      beforeWait: () => undefined,
      afterWait: () => undefined,
      resume: () => staging.check(epoch),
    });
  }

  #budget(deadline: number): Budget {
    return new Budget(deadline, undefined, this.#shard.clock);
  }

  #pin(ranges: ReadonlyMap<number, readonly OwnedRange[]>, owner: LockOwner): void {
    for (const [collectionId, written] of ranges) {
      this.#shard.locks.pin(collectionId, written, owner);
      this.#shard.locks.pin(definitionOf(collectionId), ALL_RANGES, owner);
    }
  }

  #remember(record: PreparedRecord, locks: LockOwner, participant: Participant | undefined): void {
    this.#prepared.set(nameOf(record), {
      record,
      locks,
      participant,
      askAtMs: this.#shard.clock.monotonicMs() + DOUBT_MS,
    });
  }

  *#records(): Iterable<PreparedRecord> {
    for (const { record } of this.#prepared.values()) yield record;
  }
}
