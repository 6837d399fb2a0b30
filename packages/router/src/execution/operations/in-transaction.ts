// How a command that names a transaction or a snapshot is checked, run and answered.

import { Code, Doc, hasCode, SherdError } from "@sherd/document";
import { clusterTimeAt, PRIMARY, SETTINGS, sessionIdAt, toTimestamp } from "@sherd/protocol";
import { ReadSnapshot } from "../transactions/snapshot.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { SessionTransaction } from "../transactions/transactions.ts";
import { applyDeferred } from "./deferred-definitions.ts";
import { Later, type Listener, listenTo } from "./later.ts";
import type { Operation } from "./operation.ts";
import { InjectedError } from "./test-faults.ts";
import { storedSession } from "./writing-sessions.ts";

/** So many commands of one transaction may wait for the one that is running. */
const MAX_QUEUED_COMMANDS = 1000;
const START_LEVELS = ["local", "majority", "snapshot", "serializable"];
/** After these, whichever command met them, the transaction cannot commit, and a new one may. */
const TRANSIENT_CODES = [
  Code.WriteConflict,
  Code.NoSuchTransaction,
  Code.SnapshotUnavailable,
  Code.SnapshotTooOld,
  Code.LockTimeout,
  Code.StaleConfig,
  Code.TemporarilyUnavailable,
  // Only a fail point gives these two.
  Code.PreparedTransactionInProgress,
  Code.MigrationConflict,
];
/** A member did not answer. A statement's transaction is then aborted, but a commit may have happened. */
const UNANSWERED_CODES = [
  Code.HostUnreachable,
  Code.HostNotFound,
  Code.ReadConcernMajorityNotAvailableYet,
  Code.NetworkTimeout,
  Code.ShutdownInProgress,
  Code.FailedToSatisfyReadPreference,
  Code.PrimarySteppedDown,
  Code.ExceededTimeLimit,
  Code.SocketException,
  Code.NotWritablePrimary,
  Code.InterruptedAtShutdown,
  Code.InterruptedDueToReplStateChange,
  Code.NotPrimaryNoSecondaryOk,
  Code.NotPrimaryOrSecondary,
];

/** Whether a statement that fails with this code may succeed in a new transaction. */
export function isTransient(code: number): boolean {
  return TRANSIENT_CODES.includes(code) || UNANSWERED_CODES.includes(code);
}

/** Adds the label by which a driver knows what to do about an error of a command in a transaction. */
export function withTransactionLabel(body: Doc, error: SherdError): SherdError {
  if (!body.has("autocommit") || error.details?.has("errorLabels") || !isTransient(error.code)) return error;
  const ends = body.names[0] === "commitTransaction" || body.names[0] === "abortTransaction";
  const label = ends && UNANSWERED_CODES.includes(error.code) ? "RetryableWriteError" : "TransientTransactionError";
  // As on a mongos, a test that wants a commit retried gives the label itself.
  if (error instanceof InjectedError && label === "RetryableWriteError") return error;
  return new SherdError(error.code, error.message, (error.details ?? Doc.EMPTY).with("errorLabels", [label]));
}

/** The cluster's own collections have no history. */
export function isUsableInTransaction(namespace: string): boolean {
  return !/^(admin|config|local)\.|^[^.]*\.system\./.test(namespace);
}

export function checkUsableInTransaction(namespace: string): void {
  if (isUsableInTransaction(namespace)) return;
  throw new SherdError(
    Code.OperationNotSupportedInTransaction,
    `Cannot use ${namespace} in a multi-document transaction`,
  );
}

export function isSerializableByDefault({ router }: Operation): boolean {
  return router.catalog.view.get(SETTINGS, "transactions")?.get("isolation") === "serializable";
}

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidOptions, message);
}

/** For a command with `autocommit` or `startTransaction`. It gives nothing if this router does not have the transaction. */
export function findTransaction(operation: Operation): SessionTransaction | undefined {
  const { router, connection, command, args, sessionId, txnNumber, readConcern } = operation;
  if (args.autocommit !== false) throw invalid("every command of a transaction needs autocommit: false");
  if (sessionId === undefined || txnNumber === undefined)
    throw invalid("a transaction needs a session and a txnNumber");
  if (args.startTransaction === false) throw invalid("startTransaction must be true, or be left out");
  if (command.inTransaction === undefined)
    throw new SherdError(
      Code.OperationNotSupportedInTransaction,
      `Cannot run '${command.name}' in a multi-document transaction`,
    );
  if (args.writeConcern && command.inTransaction !== "ends")
    throw invalid("writeConcern is not allowed within a multi-statement transaction; give it to the commit");
  if (operation.readPreference.mode === "primaryPreferred") operation.readPreference = PRIMARY;
  const owner = { user: connection.user, sessionId };
  if (!args.startTransaction) {
    if (args.readConcern) throw invalid("Only the first command in a transaction may specify a readConcern");
    return router.transactions.find(owner, txnNumber);
  }
  if (command.inTransaction === "ends") throw invalid(`${command.name} cannot start a transaction`);
  if (!START_LEVELS.includes(readConcern.level))
    throw invalid(`a transaction's readConcern level must be one of ${START_LEVELS.join(", ")}`);
  if (operation.readPreference.mode !== "primary")
    throw invalid("the read preference of a transaction must be primary");
  if (readConcern.atClusterTime !== undefined)
    throw invalid("a transaction takes no atClusterTime; use a snapshot read");
  const id = { session: sessionIdAt(storedSession(sessionId, connection.user), 0), txnNumber };
  const entry = router.transactions.start(
    owner,
    id,
    readConcern.level === "serializable" || isSerializableByDefault(operation),
  );
  if (connection.isLoadBalanced) {
    // Behind a load balancer, the client has no other way back to this router.
    const listener = { onDisconnect: () => void entry.transaction.abort("its connection closed") };
    connection.watch(listener);
    entry.transaction.onClose(() => connection.unwatch(listener));
  }
  return entry;
}

export function unknownTransaction({ txnNumber }: Operation): SherdError {
  return new SherdError(Code.NoSuchTransaction, `Transaction ${txnNumber} is not open on this router`);
}

/** Gives what to wait for, if earlier commands of the transaction have not ended. Unless it throws, call `endTurn` later. */
export function takeTurn({ commands }: SessionTransaction): Promise<void> | undefined {
  if (commands.length > MAX_QUEUED_COMMANDS)
    throw new SherdError(
      Code.ConflictingOperationInProgress,
      `${MAX_QUEUED_COMMANDS} commands of this transaction are waiting`,
    );
  if (commands.length > 0) return new Promise((start) => commands.push(start));
  commands.push(undefined);
  return undefined;
}

export function endTurn({ commands }: SessionTransaction): void {
  commands.shift();
  commands[0]?.();
}

const TOKEN_FIELD = ["recoveryToken"];
let latestToken = { shard: "", document: Doc.EMPTY };

function recoveryTokenOf({ writers }: Transaction): Doc {
  if (writers.length === 0) return Doc.EMPTY;
  const shard = writers[0].name;
  if (latestToken.shard !== shard) latestToken = { shard, document: Doc.of({ recoveryShardId: shard }).detach() };
  return latestToken.document;
}

/** A command that is a statement of a transaction. Any error aborts the transaction, a write error too. */
class TransactionCommand extends Later<Doc> implements Listener<Doc> {
  readonly #operation: Operation;
  readonly #entry: SessionTransaction;

  constructor(operation: Operation, entry: SessionTransaction) {
    super();
    this.#operation = operation;
    this.#entry = entry;
  }

  /** Call it once the command has its turn. */
  start(): void {
    const [operation, entry] = [this.#operation, this.#entry];
    const { command } = operation;
    let result: Doc | PromiseLike<Doc>;
    try {
      entry.transaction.checkOpen();
      entry.transaction.runningBudget = operation.budget;
      result =
        entry.deferred.length > 0 && command.retryable
          ? applyDeferred(operation, entry, command.adminOnly ? undefined : operation.namespace).then(() =>
              command.run(operation),
            )
          : command.run(operation);
    } catch (error) {
      this.failed(error);
      return;
    }
    if (result instanceof Doc) this.succeeded(result);
    else listenTo(result, this);
  }

  succeeded(reply: Doc): void {
    const { transaction } = this.#entry;
    const closure = transaction.closure();
    if (closure === undefined && (reply.has("writeErrors") || reply.get("nErrors")))
      void transaction.abort("one of its writes failed");
    this.#endTurn();
    if (closure === undefined) this.resolve(reply.followedBy(TOKEN_FIELD, [recoveryTokenOf(transaction)]));
    else this.reject(closure);
  }

  failed(error: unknown): void {
    const { transaction } = this.#entry;
    const { command, router } = this.#operation;
    const closure = hasCode(error, Code.Interrupted, Code.MaxTimeMSExpired) ? transaction.closure() : undefined;
    void transaction.abort(`${command.name} failed: ${(error as Error).message}`);
    if (hasCode(error, Code.WriteConflict)) router.transactions.counts.conflicts++;
    this.#endTurn();
    this.reject(closure ?? error);
  }

  #endTurn(): void {
    this.#entry.transaction.runningBudget = undefined;
    endTurn(this.#entry);
  }
}

export function runInTransaction(operation: Operation, entry: SessionTransaction): PromiseLike<Doc> {
  const turn = takeTurn(entry);
  const running = new TransactionCommand(operation, entry);
  if (turn === undefined) running.start();
  else void turn.then(() => running.start());
  return running;
}

/** Each new attempt knows of one more shard, so there are no more attempts than shards. */
async function runUntilCurrent(operation: Operation, snapshot: ReadSnapshot): Promise<Doc> {
  for (; ; snapshot.renew()) {
    try {
      return await operation.command.run(operation);
    } catch (error) {
      if (!snapshot.isOutdated) throw error;
      operation.budget.check();
    }
  }
}

/** A read with the read concern `snapshot`. Its reply names the time, so that the client can read at it again. */
export async function runAtSnapshot(operation: Operation): Promise<Doc> {
  const { router, readConcern, readPreference } = operation;
  const snapshot = new ReadSnapshot(router, readConcern.atClusterTime, readPreference.mode === "primary");
  operation.snapshot = snapshot;
  const reply = await runUntilCurrent(operation, snapshot);
  snapshot.settle();
  // No shard was asked, as for a missing collection, but the session's later reads will be at this time.
  snapshot.time ||= Math.max(router.clusterTime, clusterTimeAt(router.clock.now()));
  operation.observe(snapshot.time);
  const [cursor, time] = [reply.get("cursor"), toTimestamp(snapshot.time)];
  return cursor instanceof Doc
    ? reply.with("cursor", cursor.with("atClusterTime", time))
    : reply.with("atClusterTime", time);
}
