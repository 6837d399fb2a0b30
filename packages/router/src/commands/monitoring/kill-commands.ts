// Stopping long work. A router stops the commands that run through it, on the shards too.
import { Doc, field } from "@sherd/document";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { SESSION_IDS } from "../handshake/sessions.ts";

function killOp(asking: Operation<{ op: number }>): Doc {
  const id = asking.args.op;
  const found = [...asking.router.operations].find((operation) => operation.id === id);
  if (found !== undefined && found.connection.user !== asking.connection.user) asking.require("killop");
  found?.budget.kill();
  return Doc.of({ info: found ? "attempting to kill op" : `this router runs no operation ${id}` });
}

/** Stops the commands, cursors and transactions of the sessions that pass the test. */
async function killWhere(
  asking: Operation,
  test: (user: string | undefined, sessionId: Buffer) => boolean,
): Promise<Doc> {
  for (const operation of asking.router.operations)
    if (operation.sessionId && test(operation.connection.user, operation.sessionId)) operation.budget.kill();
  asking.router.cursors.removeWhere(({ user, sessionId }) => sessionId !== undefined && test(user, sessionId));
  await asking.router.transactions.abortWhere(({ user, sessionId }) => test(user, sessionId), "its session was killed");
  return Doc.EMPTY;
}

/** An empty list means all the caller's own. */
function killSessions(asking: Operation<{ killSessions: Buffer[] }>): Promise<Doc> {
  const ids = new Set(asking.args.killSessions.map((id) => id.toString("hex")));
  return killWhere(
    asking,
    (user, id) => user === asking.connection.user && (ids.size === 0 || ids.has(id.toString("hex"))),
  );
}

const USER = field
  .nested({ user: field.string.required(), db: field.string.required() })
  .map(({ user, db }) => `${db}.${user}`);

function killAllSessions(asking: Operation<{ killAllSessions: string[] }>): Promise<Doc> {
  const users = asking.args.killAllSessions;
  return killWhere(asking, (user) => users.length === 0 || users.includes(user ?? ""));
}

export const KILL_COMMANDS: readonly Command[] = [
  defineCommand({
    name: "killOp",
    access: "authenticated",
    adminOnly: true,
    fields: { op: field.integer.required() },
    run: killOp,
  }),
  defineCommand({
    name: "killSessions",
    access: "authenticated",
    fields: { killSessions: SESSION_IDS },
    run: killSessions,
  }),
  defineCommand({
    name: "killAllSessions",
    access: "killAnySession",
    fields: { killAllSessions: field.arrayOf(USER).required() },
    run: killAllSessions,
  }),
];
