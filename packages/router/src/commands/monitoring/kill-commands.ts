// Stopping long work. A router stops the commands that run through it, on the shards too.
import { Doc } from "@sherd/document";
import type { Command } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { Arguments } from "../../execution/options/arguments.ts";
import { namedSessions } from "../handshake/sessions.ts";

function killOp(asking: Operation): Doc {
  const id = asking.args.integer("op") ?? asking.args.missing("op");
  const found = [...asking.router.operations].find((operation) => operation.id === id);
  if (found !== undefined && found.connection.user !== asking.connection.user) asking.require("killOperations");
  found?.budget.kill();
  return Doc.of({ info: found ? "attempting to kill op" : `this router runs no operation ${id}` });
}

/** Stops the commands and closes the cursors of the sessions that pass the test. */
function killWhere(asking: Operation, test: (user: string | undefined, sessionId: Buffer) => boolean): Doc {
  for (const operation of asking.router.operations)
    if (operation.sessionId && test(operation.connection.user, operation.sessionId)) operation.budget.kill();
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

export const KILL_COMMANDS: readonly Command[] = [
  { name: "killOp", access: "authenticated", adminOnly: true, fields: ["op"], run: killOp },
  { name: "killSessions", access: "authenticated", fields: [], run: killSessions },
  { name: "killAllSessions", access: "killOperations", fields: [], run: killAllSessions },
];
