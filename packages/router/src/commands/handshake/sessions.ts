// A router only counts sessions (`WritingSessions`): cursors name theirs, and retry records are on the shards.

import { randomUUID } from "node:crypto";
import { Binary, Doc, field, UUID_SUBTYPE, uuidBytes } from "@sherd/document";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import { SESSION_TIMEOUT_MINUTES } from "../../execution/operations/writing-sessions.ts";

function startSession(): Doc {
  const id = new Binary(UUID_SUBTYPE, uuidBytes(randomUUID()));
  return Doc.of({ id: Doc.of({ id }), timeoutMinutes: SESSION_TIMEOUT_MINUTES });
}

export const SESSION_IDS = field
  .arrayOf(field.nested({ id: field.uuid.required() }, { unknown: "ignored" }).map(({ id }) => id))
  .required();

export const SESSION_COMMANDS: readonly Command[] = [
  defineCommand({ name: "startSession", access: "authenticated", run: startSession }),
  defineCommand({
    name: "refreshSessions",
    access: "authenticated",
    fields: { refreshSessions: SESSION_IDS },
    stable: true,
    run({ router, connection, args }) {
      router.cursors.refreshSessions(connection.user, args.refreshSessions);
      return Doc.EMPTY;
    },
  }),
  defineCommand({
    name: "endSessions",
    access: "authenticated",
    fields: { endSessions: SESSION_IDS },
    stable: true,
    run({ router, connection, args }) {
      router.cursors.endSessions(connection.user, args.endSessions);
      for (const sessionId of args.endSessions) router.transactions.endSession({ user: connection.user, sessionId });
      return Doc.EMPTY;
    },
  }),
];
