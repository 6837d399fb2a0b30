import { Code, SherdError } from "@sherd/document";
import { databaseOf, type Outcome, VIEWS_COLLECTION, type WriteFailure } from "@sherd/protocol";
import type { Operation } from "../commands/operation.ts";
import { Batch } from "./batch.ts";
import { Script, type Stretch } from "./script.ts";
import type { Parsed } from "./statements.ts";
import { WriteCommand } from "./write-command.ts";

export interface Report {
  /** By position. A statement that did not run has none. */
  readonly outcomes: readonly (Outcome | undefined)[];
  readonly concernError: WriteFailure | undefined;
}

function checkWritable(namespace: string): void {
  if (namespace.includes("$")) throw new SherdError(Code.InvalidNamespace, "a collection name cannot contain $");
  if (!namespace.includes(".system.")) return;
  const collection = namespace.slice(namespace.indexOf(".") + 1);
  if (collection === VIEWS_COLLECTION || collection === "system.profile") {
    throw new SherdError(Code.InvalidNamespace, `${namespace} cannot be written to`);
  }
}

/** Runs a command's statements, and gives the reply that `answer` makes of them. */
export async function runStatements<Reply>(
  operation: Operation,
  statements: readonly Parsed[],
  stretches: readonly Stretch[],
  answer: (operation: Operation, report: Report) => Reply,
): Promise<Reply> {
  const command = new WriteCommand(operation, statements);
  const outcomes: (Outcome | undefined)[] = new Array(statements.length);
  try {
    for (const { namespace } of stretches) {
      checkWritable(namespace);
      command.authorize(databaseOf(namespace));
    }
    const script = new Script(statements, stretches);
    let start = 0;
    for (const { namespace, end } of stretches) {
      if (!(await new Batch(command, namespace, script, outcomes, start, end).run())) break;
      start = end;
    }
  } finally {
    command.close();
  }
  return answer(operation, { outcomes, concernError: command.concernError });
}
