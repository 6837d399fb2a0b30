import { Code, Doc, field, hasCode, operationKilled, SherdError, timeLimitExpired } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import { ensureCollection } from "../../execution/catalog/ensure-collection.ts";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { concernError } from "../../execution/operations/confirm-members.ts";
import { applyDeferred } from "../../execution/operations/deferred-definitions.ts";
import { endTurn, takeTurn, unknownTransaction } from "../../execution/operations/in-transaction.ts";
import { Later } from "../../execution/operations/later.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { storedSession } from "../../execution/operations/writing-sessions.ts";
import { concernErrorOf, isMetByMajority } from "../../execution/options/write-concern.ts";
import { outcomeUnknown, recover } from "../../execution/transactions/commit.ts";
import type { SessionTransaction } from "../../execution/transactions/transactions.ts";

type Ending = Operation<{ readonly recoveryToken?: { readonly recoveryShardId?: string } }>;

/** The commit goes on after its command has run out of time. Each of its steps has a deadline of its own. */
function replyWithinLimits(operation: Ending, committing: Promise<ClusterTime>): Later<Doc> {
  const { router, budget, writeConcern, maxTimeMs } = operation;
  const { clock } = router;
  const reply = new Later<Doc>();
  const expire = (): void => reply.reject(timeLimitExpired());
  const cancelLimit = maxTimeMs > 0 ? clock.after(budget.deadline - clock.now(), expire) : undefined;
  const timeOut = (): void => reply.reject(outcomeUnknown("wtimeout ran out"));
  const cancelTimeout = writeConcern.timeoutMs > 0 ? clock.after(writeConcern.timeoutMs, timeOut) : undefined;
  budget.onKill(() => reply.reject(outcomeUnknown(operationKilled().message)));
  const end = (): void => {
    cancelLimit?.();
    cancelTimeout?.();
    if (operation.sessionTransaction !== undefined) endTurn(operation.sessionTransaction);
  };
  committing.then(
    (time) => {
      end();
      operation.observe(time);
      if (isMetByMajority(writeConcern)) reply.resolve(Doc.EMPTY);
      else reply.follow(replyWithConcern(operation));
    },
    (error) => {
      end();
      if (hasCode(error, Code.WriteConflict)) router.transactions.counts.conflicts++;
      reply.reject(error);
    },
  );
  return reply;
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

/** For a command that has asked for its turn, and that `turn` gives it if it had to wait. */
async function commitAfter(
  turn: Promise<void> | undefined,
  operation: Ending,
  entry: SessionTransaction,
): Promise<ClusterTime> {
  await turn;
  await makeDefinitions(operation, entry).catch((error) => {
    void entry.transaction.abort(`a collection or an index could not be made: ${error.message}`);
    throw error;
  });
  return entry.commit.run();
}

function commitTransaction(operation: Ending): Later<Doc> {
  const { sessionTransaction: entry, args } = operation;
  if (entry === undefined && operation.namesTransaction && args.recoveryToken === undefined) {
    const message = "this router does not know the transaction, and cannot find its outcome without its recoveryToken";
    throw new SherdError(50940, message);
  }
  if (entry === undefined) return replyWithinLimits(operation, recoverByToken(operation));
  const turn = takeTurn(entry);
  const isReady = turn === undefined && entry.deferred.length + entry.provisional.length === 0;
  return replyWithinLimits(operation, isReady ? entry.commit.run() : commitAfter(turn, operation, entry));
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
