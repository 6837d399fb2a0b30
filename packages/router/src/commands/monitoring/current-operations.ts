// Finding long work. Every command runs through a router, which sees its own.

import { Binary, BsonDate, Doc, field, notSupported, UUID_SUBTYPE } from "@sherd/document";
import { toTimestamp } from "@sherd/protocol";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { filterDocuments } from "../../execution/operations/filter-documents.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { shownCommand, shownNamespace } from "../../execution/operations/shown-command.ts";
import { SHARED_FIELDS } from "../../execution/options/shared-fields.ts";
import type { Transaction } from "../../execution/transactions/transaction.ts";
import { reshardingOperations } from "./resharding-operations.ts";

const KINDS = new Map([
  ["insert", "insert"],
  ["update", "update"],
  ["delete", "remove"],
  ["find", "query"],
  ["getMore", "getmore"],
]);

function sessionDocument(sessionId: Buffer | undefined): Doc | undefined {
  return sessionId && Doc.of({ id: new Binary(UUID_SUBTYPE, sessionId) });
}

function describeTransaction(transaction: Transaction): Doc {
  const { txnNumber, isSerializable, time, shards, writers, startedAt, ageMs } = transaction;
  return Doc.of({
    parameters: Doc.of({
      txnNumber,
      autocommit: false,
      readConcern: Doc.of({ level: isSerializable ? "serializable" : "snapshot" }),
    }),
    globalReadTimestamp: time > 0 ? toTimestamp(time) : undefined,
    startWallClockTime: new Date(startedAt).toISOString(),
    timeOpenMicros: BigInt(Math.round(1000 * ageMs)),
    numParticipants: shards.size,
    participants: [...shards.values()].map((shard) =>
      Doc.of({ name: shard.name, coordinator: shard === writers[0], readOnly: !writers.includes(shard) }),
    ),
  });
}

/** Open transactions that are running no command. */
function idleSessions({ router }: Operation, isVisible: (user: string | undefined) => boolean): Doc[] {
  return [...router.transactions.sessions()]
    .filter(
      ({ user, transaction, commands }) => transaction.state === "open" && commands.length === 0 && isVisible(user),
    )
    .map(({ sessionId, transaction }) =>
      Doc.of({
        type: "idleSession",
        host: router.address,
        desc: "inactive transaction",
        active: false,
        lsid: sessionDocument(sessionId),
        transaction: describeTransaction(transaction),
      }),
    );
}

function describeOperation(operation: Operation): Doc {
  const { router, connection, command } = operation;
  const runningMs = router.clock.now() - operation.startedAt;
  const [user, application] = [router.access.userOf(connection), connection.client?.get("application")];
  return Doc.of({
    type: "op",
    host: router.address,
    connectionId: connection.id,
    client: connection.remoteAddress,
    appName: application instanceof Doc ? application.get("name") : undefined,
    active: true,
    effectiveUsers: user && [Doc.of({ user: user.name, db: user.database })],
    opid: operation.id,
    lsid: sessionDocument(operation.sessionId),
    transaction: operation.transaction && describeTransaction(operation.transaction),
    secs_running: BigInt(Math.floor(runningMs / 1000)),
    microsecs_running: BigInt(1000 * runningMs),
    op: KINDS.get(command.name) ?? "command",
    ns: shownNamespace(operation),
    command: shownCommand(operation),
  });
}

function visibleTo(
  asking: Operation,
  allUsers: boolean,
  action: "inprog" | "listSessions" = "inprog",
): (user: string | undefined) => boolean {
  if (allUsers) asking.require(action);
  return (user) => allUsers || user === asking.connection.user;
}

function runningOperations(asking: Operation, allUsers: boolean): Operation[] {
  const isVisible = visibleTo(asking, allUsers);
  return [...new Set([...asking.router.operations, asking])]
    .filter(({ connection }) => isVisible(connection.user))
    .sort((a, b) => a.startedAt - b.startedAt);
}

/** `$currentOp`. */
export function reportOperations(asking: Operation, spec: Doc): Doc[] {
  if (spec.get("idleConnections") === true) throw notSupported("$currentOp with idleConnections");
  const allUsers = spec.get("allUsers") === true;
  const isVisible = visibleTo(asking, allUsers);
  const cursors = spec.get("idleCursors") === true ? [...asking.router.cursors.entries()] : [];
  const idle = cursors
    .filter(([, { isBusy, user }]) => !isBusy && isVisible(user))
    .map(([cursorId, { namespace, sessionId, lastUsedMs, noTimeout }]) => {
      const cursor = Doc.of({ cursorId, lastAccessDate: BsonDate.of(lastUsedMs), noCursorTimeout: noTimeout });
      return Doc.of({
        type: "idleCursor",
        host: asking.router.address,
        ns: namespace,
        lsid: sessionDocument(sessionId),
        cursor,
      });
    });
  const sessions = spec.get("idleSessions") === false ? [] : idleSessions(asking, isVisible);
  const jobs = allUsers ? reshardingOperations(asking.router) : [];
  return [...runningOperations(asking, allUsers).map(describeOperation), ...sessions, ...idle, ...jobs];
}

/** `$listLocalSessions`: those with a running command or an open cursor. */
export function reportSessions(asking: Operation, spec: Doc): Doc[] {
  const named = (spec.get("users") as Doc[] | undefined)?.map((each) => `${each.get("db")}.${each.get("user")}`);
  const isVisible = visibleTo(
    asking,
    spec.get("allUsers") === true || named?.some((id) => id !== asking.connection.user) === true,
    "listSessions",
  );
  const uses = [
    ...[...asking.router.cursors.entries()].map(([, cursor]) => cursor),
    ...[...asking.router.operations, asking].map((each) => ({
      ...each,
      user: each.connection.user,
      lastUsedMs: each.startedAt,
    })),
  ];
  const sessions = new Map<string, Doc>();
  for (const { user, sessionId, lastUsedMs } of uses) {
    if (sessionId === undefined || !isVisible(user) || named?.includes(user ?? "") === false) continue;
    const fields = {
      _id: sessionDocument(sessionId),
      lastUse: BsonDate.of(lastUsedMs),
      user: user && Doc.of({ name: user }),
    };
    sessions.set(`${user} ${sessionId.toString("hex")}`, Doc.of(fields));
  }
  return [...sessions.values()];
}

/** The command's further fields are a filter. */
function currentOp(asking: Operation<{ $ownOps?: boolean }>): Doc {
  const { args, body } = asking;
  const conditions = body
    .entries()
    .filter(([name], at) => at > 0 && !Object.hasOwn(SHARED_FIELDS, name) && !Object.hasOwn(CURRENT_OP.fields, name));
  const all = [
    ...runningOperations(asking, !args.$ownOps).map(describeOperation),
    ...idleSessions(asking, visibleTo(asking, !args.$ownOps)),
    ...(args.$ownOps ? [] : reshardingOperations(asking.router)),
  ];
  return Doc.of({ inprog: filterDocuments(asking, all, Doc.fromEntries(conditions)) });
}

export const CURRENT_OP: Command = defineCommand({
  name: "currentOp",
  access: "authenticated",
  adminOnly: true,
  fields: { $ownOps: field.flag, $all: field.flag.refused("currentOp with $all") },
  takesOtherFields: true,
  run: currentOp,
});
