// What this router is doing, for `$currentOp` and `$listLocalSessions`. Other users' work takes `allUsers`.
import { Binary, BsonDate, Doc, UUID_SUBTYPE } from "@sherd/document";
import type { Operation } from "../commands/operation.ts";
import type { Cursor } from "./cursor.ts";

const MAX_SHOWN_COMMAND_BYTES = 1024;

function sessionDocument(sessionId: Buffer): Doc {
  return Doc.of({ id: new Binary(UUID_SUBTYPE, sessionId) });
}

/** A command that is large, or that may hold a secret, is shown by its name alone. */
function shownCommand({ args: { document }, command }: Operation): Doc {
  const isSensitive = command.access === "public" || command.access === "manageUsers" || document.has("pwd");
  return isSensitive || document.sizeBytes > MAX_SHOWN_COMMAND_BYTES ? Doc.of({ $truncated: command.name }) : document;
}

function operationDocument(operation: Operation): Doc {
  const { id, args, database, connection, startedAt, sessionId } = operation;
  const [subject] = args.document.values;
  const runningMs = Date.now() - startedAt;
  return Doc.of({
    type: "op",
    opid: id,
    active: true,
    op: "command",
    ns: `${database}.${typeof subject === "string" ? subject : "$cmd"}`,
    command: shownCommand(operation),
    client: connection.remoteAddress,
    connectionId: connection.id,
    lsid: sessionId && sessionDocument(sessionId),
    secs_running: BigInt(Math.floor(runningMs / 1000)),
    microsecs_running: BigInt(runningMs * 1000),
  });
}

function idleCursorDocument([cursorId, { namespace, sessionId, lastUsedMs, noTimeout }]: [bigint, Cursor]): Doc {
  const cursor = Doc.of({ cursorId, lastAccessDate: BsonDate.of(lastUsedMs), noCursorTimeout: noTimeout });
  return Doc.of({ type: "idleCursor", ns: namespace, lsid: sessionId && sessionDocument(sessionId), cursor });
}

function visibleTo(asker: Operation, spec: Doc): { operations: Operation[]; cursors: [bigint, Cursor][] } {
  const { router, connection } = asker;
  const seesAll = spec.get("allUsers") === true;
  if (seesAll) asker.require("monitor");
  return {
    operations: [...router.operations].filter((each) => seesAll || each.connection.user === connection.user),
    cursors: [...router.cursors.entries()].filter(([, { user }]) => seesAll || user === connection.user),
  };
}

export function currentOperations(asker: Operation, spec: Doc): Doc[] {
  const { operations, cursors } = visibleTo(asker, spec);
  const idle = spec.get("idleCursors") === true ? cursors.filter(([, { isBusy }]) => !isBusy) : [];
  return [...operations.map(operationDocument), ...idle.map(idleCursorDocument)];
}

/** A router knows of a session only while it has a running command or an open cursor. */
export function localSessions(asker: Operation, spec: Doc): Doc[] {
  const { operations, cursors } = visibleTo(asker, spec);
  const uses = [
    ...cursors.map(([, { sessionId, lastUsedMs }]) => ({ sessionId, atMs: lastUsedMs })),
    ...operations.map(({ sessionId, startedAt }) => ({ sessionId, atMs: startedAt })),
  ];
  const sessions = new Map<string, Doc>();
  for (const { sessionId, atMs } of uses.sort((a, b) => a.atMs - b.atMs)) {
    if (sessionId)
      sessions.set(sessionId.toString("hex"), Doc.of({ _id: sessionDocument(sessionId), lastUse: BsonDate.of(atMs) }));
  }
  return [...sessions.values()];
}
