// A transaction that the router runs for itself, to make one change of writes that lie on several shards.
import { Code, Doc, hasCode, SherdError } from "@sherd/document";
import { type ClusterTime, TRANSACTION_LIFETIME_MS, type WriteFailure } from "@sherd/protocol";
import type { Budget } from "@sherd/runtime";
import { Commit } from "../transactions/commit.ts";
import type { Transaction } from "../transactions/transaction.ts";
import { isTransient } from "./in-transaction.ts";
import type { Router } from "./router.ts";

/** The driver's retry finds the outcome on record if the commit has happened. */
const RETRY_LABELS = Doc.of({ errorLabels: ["RetryableWriteError"] });
const COMMIT_ATTEMPTS = 2;
const LONGEST_PAUSE_MS = 100;

export interface OwnWork<Result> {
  readonly isSerializable: boolean;
  readonly budget: Budget;
  /** How long to go on trying. */
  readonly patienceMs?: number;
  /** `attempt` counts from 0. */
  run(transaction: Transaction, attempt: number): Promise<Result>;
  /** A result that has a failure in it is given without a commit. */
  failureIn?(result: Result): WriteFailure | undefined;
}

/** Whether the router could not learn if its own transaction has committed. */
export function isInDoubt({ details }: SherdError): boolean {
  return details === RETRY_LABELS;
}

async function commit(transaction: Transaction): Promise<ClusterTime> {
  const committing = new Commit(transaction);
  for (let attempt = 1; ; attempt++) {
    try {
      return await committing.run();
    } catch (error) {
      if (transaction.state !== "committing" || !(error instanceof SherdError)) throw error;
      if (attempt === COMMIT_ATTEMPTS || !hasCode(error, Code.ExceededTimeLimit))
        throw new SherdError(error.code, error.message, RETRY_LABELS);
    }
  }
}

/** Runs work and commits it, again and again while it meets conflicts. The time is 0 if nothing was committed. */
export async function inOwnTransaction<Result>(
  router: Router,
  work: OwnWork<Result>,
): Promise<{ result: Result; time: ClusterTime; transaction: Transaction }> {
  const giveUpAtMs = router.clock.monotonicMs() + (work.patienceMs ?? TRANSACTION_LIFETIME_MS);
  for (let attempt = 0; ; attempt++) {
    const id = router.sessions.borrow(false);
    const transaction = router.transactions.begin(id, work.isSerializable);
    try {
      const result = await work.run(transaction, attempt);
      const failure = work.failureIn?.(result);
      if (failure !== undefined && isTransient(failure.code)) throw new SherdError(failure.code, failure.message);
      return { result, time: failure === undefined ? await commit(transaction) : 0, transaction };
    } catch (error) {
      const mayPass = error instanceof SherdError && isTransient(error.code) && !isInDoubt(error);
      if (!mayPass || router.clock.monotonicMs() >= giveUpAtMs) throw error;
    } finally {
      // Its locks would otherwise be in the way of the next attempt.
      await transaction.abort("its write failed");
      router.sessions.giveBack(id);
    }
    await router.clock.sleep(Math.random() * Math.min(2 ** attempt, LONGEST_PAUSE_MS));
    work.budget.check();
  }
}
