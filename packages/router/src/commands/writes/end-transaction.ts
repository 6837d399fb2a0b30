import { Code, Doc, field, hasCode, operationKilled, SherdError, timeLimitExpired } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import { ensureCollection } from "../../execution/catalog/ensure-collection.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { concernError } from "../../execution/operations/confirm-members.ts";
import { applyDeferred } from "../../execution/operations/deferred-definitions.ts";
import { endTurn, takeTurn, unknownTransaction } from "../../execution/operations/in-transaction.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { storedSession } from "../../execution/operations/writing-sessions.ts";
import { concernErrorOf, isMetByMajority } from "../../execution/options/write-concern.ts";
import { outcomeUnknown, recover } from "../../execution/transactions/commit.ts";
import type { SessionTransaction } from "../../execution/transactions/transactions.ts";

type Ending = Operation<{ readonly recoveryToken?: { readonly recoveryShardId?: string } }>;

/** The commit goes on after its command has run out of time. Each of its steps has a deadline of its own. */
function withinLimits(operation: Operation, committing: Promise<ClusterTime>): Promise<ClusterTime> {
  const { router, budget, writeConcern, maxTimeMs } = operation;
  return new Promise((resolve, reject) => {
    const { clock } = router;
    const expire = (): void => reject(timeLimitExpired());
    const cancelLimit = maxTimeMs > 0 ? clock.after(budget.deadline - clock.now(), expire) : undefined;
    const timeOut = (): void => reject(outcomeUnknown("wtimeout ran out"));
    const cancelTimeout = writeConcern.timeoutMs > 0 ? clock.after(writeConcern.timeoutMs, timeOut) : undefined;
    budget.onKill(() => reject(outcomeUnknown(operationKilled().message)));
    const settled = committing.then(resolve, reject);
    if (cancelLimit) void settled.then(cancelLimit);
    if (cancelTimeout) void settled.then(cancelTimeout);
  });
}

/** For a transaction that another router ran, or that this one has forgotten. It fails unless it has committed. */
function recoverByToken(operation: Ending): Promise<ClusterTime> {
  const { router, connection, sessionId, txnNumber, args } = operation;
  const shard = args.recoveryToken?.recoveryShardId;
  if (sessionId === undefined || txnNumber === undefined || !operation.namesTransaction)
    throw new SherdError(Code.InvalidOptions, `${operation.command.name} must be run within a transaction`);
  // A transaction that wrote nothing can safely be run again.
  if (shard === undefined) throw unknownTransaction(operation);
  return recover(router, shard, { session: storedSession(sessionId, connection.user), txnNumber });
}

async function replyWithConcern(operation: Ending): Promise<Doc> {
  const { router, transaction } = operation;
  const written = transaction?.writers.map(({ client }) => client) ?? [];
  const error = await concernError(operation, () => (written.length > 0 ? written : router.shards.all()));
  return Doc.of({ writeConcernError: concernErrorOf(error) });
}

async function makeDefinitions(operation: Ending, entry: SessionTransaction): Promise<void> {
  await applyDeferred(operation, entry);
  for (const { provisional } = entry; provisional.length > 0; provisional.shift()) {
    entry.transaction.checkOpen();
    await ensureCollection(operation, provisional[0]);
  }
}

async function commitInTurn(operation: Ending, entry: SessionTransaction): Promise<ClusterTime> {
  const turn = takeTurn(entry);
  try {
    if (turn !== undefined) await turn;
    if (entry.deferred.length + entry.provisional.length > 0) {
      await makeDefinitions(operation, entry).catch((error) => {
        void entry.transaction.abort(`a collection or an index could not be made: ${error.message}`);
        throw error;
      });
    }
    return await entry.commit.run();
  } finally {
    endTurn(entry);
  }
}

async function commitTransaction(operation: Ending): Promise<Doc> {
  const { sessionTransaction: entry, router, args } = operation;
  if (entry === undefined && operation.namesTransaction && args.recoveryToken === undefined) {
    const message = "this router does not know the transaction, and cannot find its outcome without its recoveryToken";
    throw new SherdError(50940, message);
  }
  try {
    const committing = entry ? commitInTurn(operation, entry) : recoverByToken(operation);
    operation.observe(await withinLimits(operation, committing));
  } catch (error) {
    if (hasCode(error, Code.WriteConflict)) router.transactions.counts.conflicts++;
    throw error;
  }
  return isMetByMajority(operation.writeConcern) ? Doc.EMPTY : replyWithConcern(operation);
}

async function abortTransaction(operation: Ending): Promise<Doc> {
  const { transaction } = operation;
  if (transaction === undefined) {
    await recoverByToken(operation);
    throw new SherdError(Code.TransactionCommitted, `Transaction ${operation.txnNumber} has been committed`);
  }
  transaction.checkOpen();
  await transaction.abort("the client aborted it");
  return replyWithConcern(operation);
}

const ENDING = {
  access: "authenticated",
  adminOnly: true,
  takesWriteConcern: true,
  inTransaction: "ends",
  stable: true,
  fields: { recoveryToken: field.nested({ recoveryShardId: field.string }) },
} as const;

export const TRANSACTION_COMMANDS: readonly Command[] = [
  defineCommand({ name: "commitTransaction", ...ENDING, run: commitTransaction }),
  defineCommand({ name: "abortTransaction", ...ENDING, run: abortTransaction }),
];
