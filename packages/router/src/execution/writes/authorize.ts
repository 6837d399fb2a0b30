import { Doc } from "@sherd/document";
import type { Action } from "../access/actions.ts";
import type { Operation } from "../operations/operation.ts";
import { isModification, type Parsed } from "./statements.ts";

function actionsOf(statement: Parsed): Action[] {
  if (statement instanceof Doc) return ["insert"];
  if (!isModification(statement) || statement.note !== undefined) return [];
  if (statement.update === undefined) return ["remove"];
  return statement.upsert ? ["update", "insert"] : ["update"];
}

/** Fails, before anything is written, unless the caller may run every statement on its section's collection. */
export function authorize(
  operation: Operation<{ bypassDocumentValidation?: boolean }>,
  statements: readonly Parsed[],
  sections: readonly { readonly namespace: string; readonly end: number }[],
): void {
  let start = 0;
  for (const { namespace, end } of sections) {
    const actions = new Set(statements.slice(start, end).flatMap(actionsOf));
    // A `bulkWrite` of nothing but faulty statements must not tell a stranger about the collection either.
    if (actions.size === 0 && operation.command.name === "bulkWrite") actions.add("insert");
    if (operation.args.bypassDocumentValidation) actions.add("bypassDocumentValidation");
    for (const action of actions) operation.require(action, namespace);
    start = end;
  }
}
