// A command as `currentOp` and the log show it.

import { Doc } from "@sherd/document";
import type { Command } from "./command.ts";
import type { Operation } from "./operation.ts";

const MAX_SHOWN_FIELD_BYTES = 1024;

/** What drivers add to every command. */
export const ROUTINE_FIELDS: ReadonlySet<string> = new Set(["lsid", "txnNumber", "$clusterTime", "$db"]);

/** `explain` carries another command. */
function withoutSecrets(body: Doc, commands: ReadonlyMap<string, Command>): Doc {
  const [name, first] = [body.names[0], body.values[0]];
  if (commands.get(name)?.secret) return Doc.fromEntries([[name, first]]);
  return name === "explain" && first instanceof Doc ? body.with(name, withoutSecrets(first, commands)) : body;
}

/** The command for people's eyes: no secret, no inserted document, and large fields cut short. */
export function shownCommand({ body, router }: Operation): Doc {
  const fields = withoutSecrets(body, router.tables.commands).entries();
  return Doc.fromEntries(
    fields.map(([name, value]) => {
      if (Array.isArray(value) && (value.length > 100 || name === "documents")) return [name, `${value.length} items`];
      const { sizeBytes } = Doc.of({ value });
      return [name, sizeBytes > MAX_SHOWN_FIELD_BYTES ? `${sizeBytes} bytes` : value];
    }),
  );
}

export function shownNamespace({ database, body, command }: Operation): string {
  const collection = command.name === "getMore" ? body.get("collection") : body.values[0];
  return `${database}.${typeof collection === "string" && !command.adminOnly ? collection : "$cmd"}`;
}
