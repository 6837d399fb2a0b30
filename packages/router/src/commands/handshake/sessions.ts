// A router only counts sessions (`WritingSessions`): cursors name theirs, and retry records are on the shards.

import { randomUUID } from "node:crypto";
import { Binary, Doc, UUID_SUBTYPE, uuidBytes } from "@sherd/document";
import type { Command } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { SESSION_TIMEOUT_MINUTES } from "../../execution/operations/writing-sessions.ts";
import { Arguments } from "../../execution/options/arguments.ts";

function startSession(): Doc {
  const id = new Binary(UUID_SUBTYPE, uuidBytes(randomUUID()));
  return Doc.of({ id: Doc.of({ id }), timeoutMinutes: SESSION_TIMEOUT_MINUTES });
}

export function namedSessions({ args, command }: Operation): Buffer[] {
  return (args.objects(command.name) ?? args.missing(command.name)).map((session) => {
    const fields = new Arguments(session, command.name);
    return fields.uuid("id") ?? fields.missing("id");
  });
}

function refreshSessions(operation: Operation): Doc {
  operation.router.cursors.refreshSessions(operation.connection.user, namedSessions(operation));
  return Doc.EMPTY;
}

function endSessions(operation: Operation): Doc {
  operation.router.cursors.endSessions(operation.connection.user, namedSessions(operation));
  return Doc.EMPTY;
}

export const SESSION_COMMANDS: readonly Command[] = [
  { name: "startSession", access: "authenticated", fields: [], run: startSession },
  { name: "refreshSessions", access: "authenticated", fields: [], stable: true, run: refreshSessions },
  { name: "endSessions", access: "authenticated", fields: [], stable: true, run: endSessions },
];
