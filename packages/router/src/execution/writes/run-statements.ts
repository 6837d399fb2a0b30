import { Code, SherdError } from "@sherd/document";
import { databaseOf, SimpleOutcome, VIEWS_COLLECTION, type WriteFailure, type WriteOutcome } from "@sherd/protocol";
import { refuseDollar } from "../../routing/namespace.ts";
import type { Operation } from "../operations/operation.ts";
import { Batch } from "./batch.ts";
import { homeOf, routeOf } from "./routes.ts";
import { Script, type Stretch } from "./script.ts";
import type { Parsed } from "./statements.ts";
import { WriteCommand } from "./write-command.ts";

/** By position. A statement that did not run has none. */
type Outcomes = readonly (WriteOutcome | undefined)[];

const FIRST = [0];

export interface Report {
  readonly outcomes: Outcomes;
  readonly concernError: WriteFailure | undefined;
}

export function checkWritable(namespace: string): void {
  refuseDollar(namespace);
  if (!namespace.includes(".system.")) return;
  const collection = namespace.slice(namespace.indexOf(".") + 1);
  if (collection === VIEWS_COLLECTION || collection === "system.profile") {
    throw new SherdError(Code.InvalidNamespace, `${namespace} cannot be written to`);
  }
}

/** Sends a command's only statement, if it is plain where to. Anything else, errors too, is left to a `Batch`. */
function sendLone(
  command: WriteCommand,
  namespace: string,
  statement: Parsed,
): Promise<readonly WriteOutcome[]> | undefined {
  const collection = command.operation.router.catalog.view.collection(namespace);
  if (collection === undefined || statement instanceof SherdError) return undefined;
  try {
    const route = collection.sharded ? routeOf(collection, statement) : { shard: homeOf(collection), statement };
    return route.shard === undefined ? undefined : command.write(collection, route.shard, [route.statement], FIRST);
  } catch {
    return undefined;
  }
}

async function runBatches(command: WriteCommand, script: Script, wasRefused: boolean): Promise<Outcomes> {
  const outcomes: (WriteOutcome | undefined)[] = new Array(script.statements.length);
  let start = 0;
  for (const { namespace, end } of script.stretches) {
    if (!(await new Batch(command, namespace, script, outcomes, start, end).run(wasRefused))) break;
    start = end;
  }
  return outcomes;
}

/** Runs a command's statements, and gives the reply that `answer` makes of them. */
export async function runStatements<Reply>(
  operation: Operation,
  statements: readonly Parsed[],
  stretches: readonly Stretch[],
  answer: (operation: Operation, report: Report) => Reply,
): Promise<Reply> {
  const command = new WriteCommand(operation, statements);
  try {
    for (const { namespace } of stretches) {
      checkWritable(namespace);
      command.authorize(databaseOf(namespace));
    }
    const sent = statements.length === 1 ? sendLone(command, stretches[0].namespace, statements[0]) : undefined;
    let outcomes: Outcomes | undefined = sent && (await sent);
    if (outcomes === undefined || outcomes[0] === SimpleOutcome.Refused)
      outcomes = await runBatches(command, new Script(statements, stretches), outcomes !== undefined);
    return answer(operation, { outcomes, concernError: command.concernError });
  } finally {
    command.close();
  }
}
