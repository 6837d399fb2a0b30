import { Code, type Doc, field, notSupported, SherdError } from "@sherd/document";
import type { Modification, ReadRequest } from "@sherd/protocol";
import { defineCommand } from "../../execution/operations/command.ts";
import { prepareOperation } from "../../execution/operations/dispatch.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { openAggregate } from "../../execution/reads/aggregate.ts";
import { openCount } from "../../execution/reads/count.ts";
import { openDistinct } from "../../execution/reads/distinct.ts";
import { openFind } from "../../execution/reads/find.ts";
import type { FindFields } from "../../execution/reads/find-arguments.ts";
import { parseFind } from "../../execution/reads/find-arguments.ts";
import { readNamespace } from "../../execution/reads/read-arguments.ts";
import { drain, type Results } from "../../execution/reads/results.ts";
import { SubqueryWork } from "../../execution/reads/subquery-work.ts";
import type { Parsed } from "../../execution/writes/statements.ts";
import { type FindAndModify, statementOf } from "../writes/find-and-modify.ts";
import { describeRead } from "./explanation.ts";

type Explain = NonNullable<ReadRequest["explain"]>;
/** Each takes the operation of the command that it is listed under. */
type Opener = (operation: Operation<never>, explain: Explain) => Promise<Results>;

function explainFind(operation: Operation, args: FindFields, explain: Explain): Promise<Results> {
  return openFind(operation, readNamespace(operation), parseFind(args), explain);
}

/** A write is explained as the search for its documents. Nothing is written. */
function explainSearch(
  operation: Operation<{ let?: Doc }>,
  statements: readonly Parsed[],
  explain: Explain,
): Promise<Results> {
  if (statements.length !== 1)
    throw new SherdError(Code.InvalidLength, "explain takes a write of exactly one statement");
  if (statements[0] instanceof SherdError) throw statements[0];
  const { filter, sort, hint, collation, multi } = statements[0] as Modification;
  return explainFind(
    operation,
    { filter, sort, hint, collation, let: operation.args.let, limit: multi ? undefined : 1 },
    explain,
  );
}

const OPENERS: Readonly<Record<string, Opener | undefined>> = {
  find: (operation: Operation<FindFields>, explain) => explainFind(operation, operation.args, explain),
  count: openCount,
  distinct: openDistinct,
  aggregate: openAggregate,
  update: (operation: Operation<{ updates: Parsed[]; let?: Doc }>, explain) =>
    explainSearch(operation, operation.args.updates, explain),
  delete: (operation: Operation<{ deletes: Parsed[]; let?: Doc }>, explain) =>
    explainSearch(operation, operation.args.deletes, explain),
  findAndModify: (operation: FindAndModify, explain) =>
    explainSearch(operation, [statementOf(operation.args)], explain),
};

/** Explains the command that `operation` is. With `execution` it runs, and its results are counted and dropped. */
export async function explainOperation(operation: Operation, explain: Explain): Promise<Doc> {
  const open = OPENERS[operation.command.name];
  if (open === undefined) throw notSupported(`Explaining ${operation.command.name}`);
  const results = await open(operation as Operation<never>, explain);
  if (explain === "plan") {
    results.reading.close();
    return describeRead(operation, results, undefined);
  }
  results.reading.subqueryWork = new SubqueryWork();
  let returned = 0;
  await drain(results, (batch) => {
    returned += batch.length;
  });
  return describeRead(operation, results, returned);
}

export const EXPLAIN = defineCommand({
  name: "explain",
  access: "authenticated",
  fields: {
    explain: field.document.required(),
    verbosity: field.choice(["queryPlanner", "executionStats", "allPlansExecution"]),
  },
  stable: true,
  stopsOnDisconnect: true,
  run(operation) {
    const { args, router, connection } = operation;
    const { explain: command, verbosity } = args;
    const explained = prepareOperation(router, connection, command.with("$db", operation.database));
    if (operation.maxTimeMs > 0) explained.budget.deadline = Math.min(explained.deadline, operation.deadline);
    if (args.$readPreference) explained.readPreference = operation.readPreference;
    operation.budget.onKill(() => explained.budget.kill());
    return explainOperation(explained, verbosity === "queryPlanner" ? "plan" : "execution");
  },
});
