import {
  Code,
  Doc,
  describe,
  hasCode,
  isNumeric,
  SherdError,
  timeLimitExpired,
  toNumber,
  toSherdError,
} from "@sherd/document";
import { type ClusterTime, TICKS_PER_SECOND } from "@sherd/protocol";
import { mayBeCostly } from "@sherd/query";
import type { Connection } from "../access/connection.ts";
import { relayedCode } from "../options/write-concern.ts";
import {
  findTransaction,
  runAtSnapshot,
  runInTransaction,
  unknownTransaction,
  withTransactionLabel,
} from "./in-transaction.ts";
import { type Listener, listenTo } from "./later.ts";
import { Operation } from "./operation.ts";
import { errorOf, errorReply, isErrorReply, successReply, successWithTimes, withTimes } from "./replies.ts";
import type { Router } from "./router.ts";
import { type Fault, InjectedError } from "./test-faults.ts";

/**
 * Shards move their clocks up to the times that clients show. This is well below what members take, so that no client
 * can bring a member whose clock is slow to refuse other clients' writes.
 */
const MAX_LEAD_SECONDS = 12 * 3600;

/** Puts the router's later writes after a time that the client has seen, perhaps through another router. */
function acceptTime({ router, startedAt }: Operation, time: ClusterTime | undefined): void {
  if (time === undefined || time <= router.clusterTime) return;
  if (time / TICKS_PER_SECOND > startedAt / 1000 + MAX_LEAD_SECONDS)
    throw new SherdError(
      Code.BadValue,
      "the command's cluster time is more than 12 hours ahead of this router's clock",
    );
  router.observe(time);
}

/** Finds the command's row, and checks the caller and the shared fields. */
export function prepareOperation(
  router: Router,
  connection: Connection,
  body: Doc,
  nowMs = router.clock.now(),
): Operation {
  const command = router.tables.commands.get(body.names[0]);
  if (command === undefined)
    throw new SherdError(
      Code.CommandNotFound,
      `no such command: ${describe(body.names[0] ?? "")} is not supported by Sherd`,
    );
  const operation = new Operation(router, connection, command, body, nowMs);
  operation.authorize();
  if (command.adminOnly && operation.database !== "admin") {
    throw new SherdError(Code.Unauthorized, `${command.name} runs only on the admin database`);
  }
  operation.parseFields();
  // A caller who needs no login must not move the cluster's clocks.
  if (command.access !== "public") {
    acceptTime(operation, operation.args.$clusterTime);
    acceptTime(operation, operation.readConcern.afterClusterTime ?? operation.readConcern.atClusterTime);
    operation.observe(operation.readConcern.afterClusterTime ?? 0);
  }
  if (operation.txnNumber !== undefined)
    router.sessions.admit(connection.user, operation.sessionId as Buffer, operation.startedAt);
  if (operation.namesTransaction) {
    operation.sessionTransaction = findTransaction(operation);
    operation.snapshot = operation.transaction;
    if (operation.sessionTransaction === undefined && command.inTransaction !== "ends")
      throw unknownTransaction(operation);
  } else if (operation.txnNumber !== undefined) {
    const owner = { user: connection.user, sessionId: operation.sessionId as Buffer };
    if (router.transactions.find(owner, operation.txnNumber) !== undefined)
      throw new SherdError(
        Code.InvalidOptions,
        "this txnNumber is a transaction's, whose commands need autocommit: false",
      );
  }
  return operation;
}

/** Within a session every reply carries the times, an error's too: a failed command may have read or written. */
function stamped(router: Router, connection: Connection, body: Doc, operationTime: ClusterTime, reply: Doc): Doc {
  router.observe(operationTime);
  if (!connection.gossips || !body.has("lsid")) return reply;
  return withTimes(reply, operationTime || router.clusterTime, router.clusterTime);
}

/** What the caller is told of a failure. However a command's time limit ran out, it hears of the limit. */
function explainFailure(router: Router, operation: Operation | undefined, error: unknown): SherdError {
  if (error instanceof InjectedError) return error;
  if (!(error instanceof SherdError))
    router.log.error({ err: error, command: operation?.command.name }, "a command failed unexpectedly");
  const timedOut = operation !== undefined && operation.maxTimeMs > 0 && router.clock.now() >= operation.deadline;
  if (timedOut && hasCode(error, Code.NetworkTimeout, Code.ExceededTimeLimit, Code.FailedToSatisfyReadPreference)) {
    return new SherdError(
      Code.MaxTimeMSExpired,
      `operation exceeded time limit (maxTimeMS): ${error.message}`,
      error.details,
    );
  }
  const { code, message, details } = toSherdError(error);
  const isOwnShutdown = code === Code.ShutdownInProgress && router.topology.isDraining;
  return new SherdError(isOwnShutdown ? code : relayedCode(code), message, details);
}

function run(operation: Operation): Doc | PromiseLike<Doc> {
  const { command, sessionTransaction, readConcern } = operation;
  if (sessionTransaction && command.inTransaction === "runs") return runInTransaction(operation, sessionTransaction);
  return readConcern.level === "snapshot" ? runAtSnapshot(operation) : command.run(operation);
}

/** Runs a command once the costly work that came before it has had its turn. */
async function runInTurn(operation: Operation): Promise<Doc> {
  await operation.budget.admit();
  return run(operation);
}

type Respond = (reply: Doc) => void;

/** A command from its start to its reply. */
class CommandCall implements Listener<Doc> {
  readonly #operation: Operation;
  readonly #startMs: number;
  readonly #respond: Respond;

  constructor(operation: Operation, startMs: number, respond: Respond) {
    this.#operation = operation;
    this.#startMs = startMs;
    this.#respond = respond;
  }

  start(): void {
    const operation = this.#operation;
    const { router, connection, command, budget, body } = operation;
    let result: Doc | PromiseLike<Doc>;
    try {
      result = budget.mustWait && mayBeCostly(body) ? runInTurn(operation) : run(operation);
    } catch (error) {
      this.failed(error);
      return;
    }
    if (result instanceof Doc) this.succeeded(result);
    else {
      router.operations.add(operation);
      if (command.stopsOnDisconnect !== undefined) connection.watch(operation);
      listenTo(result, this);
    }
  }

  succeeded(result: Doc): void {
    const { router, connection, sessionId, operationTime } = this.#operation;
    this.#end(result, undefined);
    router.observe(operationTime);
    const { clusterTime } = router;
    const hasTimes = connection.gossips && sessionId !== undefined;
    this.#respond(
      hasTimes ? successWithTimes(result, operationTime || clusterTime, clusterTime) : successReply(result),
    );
  }

  failed(error: unknown): void {
    const { router, connection, body, operationTime } = this.#operation;
    const failure = explainFailure(router, this.#operation, error);
    this.#end(undefined, failure);
    this.#respond(stamped(router, connection, body, operationTime, errorReply(withTransactionLabel(body, failure))));
  }

  #end(result: Doc | undefined, failure: SherdError | undefined): void {
    const operation = this.#operation;
    const { router, connection, command, body } = operation;
    router.operations.delete(operation);
    if (command.stopsOnDisconnect !== undefined) connection.unwatch(operation);
    router.activity.record(body, operation, this.#startMs, result);
    if (command.audited) router.audit.command(connection, body, failure);
  }
}

function execute(router: Router, connection: Connection, body: Doc, respond: Respond, nowMs?: number): void {
  const startMs = performance.now();
  let operation: Operation;
  let waiting: Promise<void> | undefined;
  try {
    operation = prepareOperation(router, connection, body, nowMs);
    waiting = operation.command.wait?.(operation);
  } catch (error) {
    const failure = explainFailure(router, undefined, error);
    router.activity.record(body, undefined, startMs);
    // Anyone can be refused, and must not be able to fill the log.
    const isAudited = connection.user !== undefined && router.tables.commands.get(body.names[0])?.audited;
    if (isAudited) router.audit.command(connection, body, failure);
    respond(stamped(router, connection, body, 0, errorReply(withTransactionLabel(body, failure))));
    return;
  }
  if (waiting === undefined) new CommandCall(operation, startMs, respond).start();
  else void waiting.then(() => new CommandCall(operation, performance.now(), respond).start());
}

/** Does to a command what `failCommand` has been told to. */
async function executeWithFault(
  router: Router,
  connection: Connection,
  body: Doc,
  fault: Fault,
  respond: Respond,
): Promise<void> {
  const { blockTimeMS = 0, writeConcernError, errorLabels } = fault;
  const maxTimeMs = body.get("maxTimeMS");
  const limitMs =
    (isNumeric(maxTimeMs) && body.names[0] !== "getMore" && toNumber(maxTimeMs)) || Number.POSITIVE_INFINITY;
  if (fault.blockConnection) await router.clock.sleep(Math.min(blockTimeMS, limitMs));
  const error =
    fault.blockConnection && blockTimeMS > limitMs ? timeLimitExpired() : router.failCommand.errorOf(fault, connection);
  if (error !== undefined) respond(stamped(router, connection, body, 0, errorReply(withTransactionLabel(body, error))));
  else if (writeConcernError === undefined) execute(router, connection, body, respond);
  else
    execute(router, connection, body, (reply) =>
      respond(
        isErrorReply(reply)
          ? reply
          : reply
              .with("writeConcernError", writeConcernError)
              .with("errorLabels", errorLabels?.length ? errorLabels : undefined),
      ),
    );
}

/**
 * Runs a client's command and gives its whole reply to `respond`, exactly once and perhaps at once. It does not throw.
 * Commands that have arrived together may share one reading of the clock, `nowMs`.
 */
export function dispatch(router: Router, connection: Connection, body: Doc, respond: Respond, nowMs?: number): void {
  const { failCommand, tables } = router;
  const fault =
    failCommand.isOn && failCommand.strike(connection, body, tables.commands.get(body.names[0])?.takesWriteConcern);
  if (fault) void executeWithFault(router, connection, body, fault, respond);
  else execute(router, connection, body, respond, nowMs);
}

export function runCommand(router: Router, connection: Connection, body: Doc): Promise<Doc> {
  return new Promise((resolve, reject) => {
    execute(router, connection, body, (reply) => (isErrorReply(reply) ? reject(errorOf(reply)) : resolve(reply)));
  });
}
