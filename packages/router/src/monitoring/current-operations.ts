// Finding and stopping long work. Every command runs through a router, which sees and stops its own.

import { Binary, BsonDate, Doc, notSupported, UUID_SUBTYPE } from "@sherd/document";
import { Arguments } from "../commands/arguments.ts";
import type { Command } from "../commands/command.ts";
import { filterDocuments } from "../commands/filter-documents.ts";
import { isSharedField, type Operation } from "../commands/operation.ts";
import { commandTable } from "../commands/table.ts";
import { namedSessions } from "../handshake/sessions.ts";

const MAX_SHOWN_FIELD_BYTES = 1024;
const KINDS = new Map([
  ["insert", "insert"],
  ["update", "update"],
  ["delete", "remove"],
  ["find", "query"],
  ["getMore", "getmore"],
]);

/** `explain` carries another command. */
function withoutSecrets(body: Doc): Doc {
  const [name, first] = [body.names[0], body.values[0]];
  if (commandTable().get(name)?.secret) return Doc.fromEntries([[name, first]]);
  return name === "explain" && first instanceof Doc ? body.with(name, withoutSecrets(first)) : body;
}

/** The command for people's eyes: no secret, no inserted document, and large fields cut short. */
export function shownCommand({ args }: Operation): Doc {
  const fields = withoutSecrets(args.document).entries();
  return Doc.fromEntries(
    fields.map(([name, value]) => {
      if (Array.isArray(value) && (value.length > 100 || name === "documents")) return [name, `${value.length} items`];
      const { sizeBytes } = Doc.of({ value });
      return [name, sizeBytes > MAX_SHOWN_FIELD_BYTES ? `${sizeBytes} bytes` : value];
    }),
  );
}

export function shownNamespace({ database, args, command }: Operation): string {
  const collection = command.name === "getMore" ? args.document.get("collection") : args.document.values[0];
  return `${database}.${typeof collection === "string" && !command.adminOnly ? collection : "$cmd"}`;
}

function sessionDocument(sessionId: Buffer | undefined): Doc | undefined {
  return sessionId && Doc.of({ id: new Binary(UUID_SUBTYPE, sessionId) });
}

function describeOperation(operation: Operation): Doc {
  const { router, connection, command } = operation;
  const runningMs = Date.now() - operation.startedAt;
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
    secs_running: BigInt(Math.floor(runningMs / 1000)),
    microsecs_running: BigInt(1000 * runningMs),
    op: KINDS.get(command.name) ?? "command",
    ns: shownNamespace(operation),
    command: shownCommand(operation),
  });
}

function visibleTo(asking: Operation, allUsers: boolean): (user: string | undefined) => boolean {
  if (allUsers) asking.require("monitor");
  return (user) => allUsers || user === asking.connection.user;
}

function runningOperations(asking: Operation, allUsers: boolean): Operation[] {
  const isVisible = visibleTo(asking, allUsers);
  return [...new Set([...asking.router.operations, asking])].filter(({ connection }) => isVisible(connection.user));
}

/** `$currentOp`. Only a transaction makes a session idle, so there is none to show. */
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
  return [...runningOperations(asking, allUsers).map(describeOperation), ...idle];
}

/** `$listLocalSessions`: those with a running command or an open cursor. */
export function reportSessions(asking: Operation, spec: Doc): Doc[] {
  const named = (spec.get("users") as Doc[] | undefined)?.map((each) => `${each.get("db")}.${each.get("user")}`);
  const isVisible = visibleTo(
    asking,
    spec.get("allUsers") === true || named?.some((id) => id !== asking.connection.user) === true,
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
function currentOp(asking: Operation): Doc {
  const { args } = asking;
  if (args.flag("$all")) throw notSupported("currentOp with $all");
  const conditions = args.document
    .entries()
    .filter(([name], at) => at > 0 && !isSharedField(name) && name !== "$all" && name !== "$ownOps");
  const all = runningOperations(asking, !args.flag("$ownOps")).map(describeOperation);
  return Doc.of({ inprog: filterDocuments(asking, all, Doc.fromEntries(conditions)) });
}

function killOp(asking: Operation): Doc {
  const id = asking.args.integer("op") ?? asking.args.missing("op");
  const found = [...asking.router.operations].find((operation) => operation.id === id);
  if (found !== undefined && found.connection.user !== asking.connection.user) asking.require("killOperations");
  found?.kill();
  return Doc.of({ info: found ? "attempting to kill op" : `this router runs no operation ${id}` });
}

/** Stops the commands and closes the cursors of the sessions that pass the test. */
function killWhere(asking: Operation, test: (user: string | undefined, sessionId: Buffer) => boolean): Doc {
  for (const operation of asking.router.operations)
    if (operation.sessionId && test(operation.connection.user, operation.sessionId)) operation.kill();
  asking.router.cursors.removeWhere(({ user, sessionId }) => sessionId !== undefined && test(user, sessionId));
  return Doc.EMPTY;
}

/** An empty list means all the caller's own. */
function killSessions(asking: Operation): Doc {
  const ids = new Set(namedSessions(asking).map((id) => id.toString("hex")));
  return killWhere(
    asking,
    (user, id) => user === asking.connection.user && (ids.size === 0 || ids.has(id.toString("hex"))),
  );
}

function killAllSessions(asking: Operation): Doc {
  const users = (asking.args.objects("killAllSessions") ?? asking.args.missing("killAllSessions")).map((each) => {
    const fields = new Arguments(each, "killAllSessions").allowOnly(["user", "db"]);
    return `${fields.string("db") ?? fields.missing("db")}.${fields.string("user") ?? fields.missing("user")}`;
  });
  return killWhere(asking, (user) => users.length === 0 || users.includes(user ?? ""));
}

export const OPERATION_COMMANDS: readonly Command[] = [
  { name: "currentOp", access: "authenticated", adminOnly: true, fields: "any", run: currentOp },
  { name: "killOp", access: "authenticated", adminOnly: true, fields: ["op"], run: killOp },
  { name: "killSessions", access: "authenticated", fields: [], run: killSessions },
  { name: "killAllSessions", access: "killOperations", fields: [], run: killAllSessions },
];
