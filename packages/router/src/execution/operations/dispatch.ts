import { Code, type Doc, describe, hasCode, SherdError, toSherdError } from "@sherd/document";
import { mayBeCostly } from "@sherd/query";
import type { Connection } from "../access/connection.ts";
import { Operation } from "./operation.ts";
import { errorOf, errorReply, isErrorReply, successReply, withTimes } from "./replies.ts";
import type { Router } from "./router.ts";

/** Finds the command's row, and checks the caller and the shared fields. */
export function prepareOperation(router: Router, connection: Connection, body: Doc): Operation {
  const command = router.tables.commands.get(body.names[0]);
  if (command === undefined)
    throw new SherdError(
      Code.CommandNotFound,
      `no such command: ${describe(body.names[0] ?? "")} is not supported by Sherd`,
    );
  const operation = new Operation(router, connection, command, body);
  router.access.require(connection, command.access, operation.database);
  if (command.adminOnly && operation.database !== "admin") {
    throw new SherdError(Code.Unauthorized, `${command.name} runs only on the admin database`);
  }
  operation.parseFields();
  if (operation.txnNumber !== undefined)
    router.sessions.admit(connection.user, operation.sessionId as Buffer, operation.startedAt);
  return operation;
}

function succeeded(operation: Operation, result: Doc): Doc {
  const { router, operationTime } = operation;
  if (operationTime > router.clusterTime) router.clusterTime = operationTime;
  const reply = successReply(result);
  if (operation.sessionId === undefined || !operation.connection.gossips || router.clusterTime === 0) return reply;
  return withTimes(reply, operationTime || router.clusterTime, router.clusterTime);
}

/** What the caller is told of a failure. However a command's time limit ran out, it hears of the limit. */
function explainFailure(router: Router, operation: Operation | undefined, error: unknown): SherdError {
  if (!(error instanceof SherdError))
    router.log.error({ err: error, command: operation?.command.name }, "a command failed unexpectedly");
  const timedOut = operation !== undefined && operation.maxTimeMs > 0 && router.clock.now() >= operation.deadline;
  if (timedOut && hasCode(error, Code.NetworkTimeout, Code.ExceededTimeLimit, Code.FailedToSatisfyReadPreference)) {
    return new SherdError(Code.MaxTimeMSExpired, `maxTimeMS ran out: ${error.message}`, error.details);
  }
  return toSherdError(error);
}

/** Runs a command once the costly work that came before it has had its turn. */
async function runInTurn(operation: Operation): Promise<Doc> {
  await operation.budget.admit();
  return operation.command.run(operation);
}

/** Runs a command and gives its whole reply to `respond`, exactly once and perhaps at once. It does not throw. */
export function dispatch(router: Router, connection: Connection, body: Doc, respond: (reply: Doc) => void): void {
  const startMs = performance.now();
  let operation: Operation | undefined;
  let result: Doc | Promise<Doc>;
  try {
    operation = prepareOperation(router, connection, body);
    result = operation.budget.mustWait && mayBeCostly(body) ? runInTurn(operation) : operation.command.run(operation);
  } catch (error) {
    router.activity.record(body, operation, startMs);
    respond(errorReply(explainFailure(router, operation, error)));
    return;
  }
  if (result instanceof Promise) respondLater(operation, startMs, result, respond);
  else {
    router.activity.record(body, operation, startMs, result);
    respond(succeeded(operation, result));
  }
}

function respondLater(running: Operation, startMs: number, result: Promise<Doc>, respond: (reply: Doc) => void): void {
  const { router, body } = running;
  router.operations.add(running);
  result.then(
    (value) => {
      router.operations.delete(running);
      router.activity.record(body, running, startMs, value);
      respond(succeeded(running, value));
    },
    (error) => {
      router.operations.delete(running);
      router.activity.record(body, running, startMs);
      respond(errorReply(explainFailure(router, running, error)));
    },
  );
}

export function runCommand(router: Router, connection: Connection, body: Doc): Promise<Doc> {
  return new Promise((resolve, reject) => {
    dispatch(router, connection, body, (reply) => (isErrorReply(reply) ? reject(errorOf(reply)) : resolve(reply)));
  });
}
