import { Code, Doc, notSupported, SherdError } from "@sherd/document";
import type { ReadRequest } from "@sherd/protocol";
import { prepareOperation } from "../../execution/operations/dispatch.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { Arguments } from "../../execution/options/arguments.ts";
import { openAggregate, parseBatchSize } from "../../execution/reads/aggregate.ts";
import { openCount } from "../../execution/reads/count.ts";
import { openDistinct } from "../../execution/reads/distinct.ts";
import { openFind } from "../../execution/reads/find.ts";
import { parseFind } from "../../execution/reads/find-arguments.ts";
import { readNamespace } from "../../execution/reads/read-arguments.ts";
import { drain, type Results } from "../../execution/reads/results.ts";
import { describeRead } from "./explanation.ts";

type Explain = NonNullable<ReadRequest["explain"]>;
type Opener = (operation: Operation, explain: Explain) => Promise<Results>;

function explainFind(operation: Operation, args: Arguments, explain: Explain): Promise<Results> {
  return openFind(operation, readNamespace(operation), parseFind(args), explain);
}

/** A write is explained as the search for its documents. Nothing is written. */
function explainSearch(
  operation: Operation,
  statement: Arguments,
  filter: string,
  isSingle: boolean,
  explain: Explain,
): Promise<Results> {
  const search = Doc.of({
    filter: statement.value(filter),
    sort: statement.value("sort"),
    hint: statement.value("hint"),
    collation: statement.value("collation"),
    let: operation.args.value("let"),
    limit: isSingle ? 1 : 0,
  });
  return explainFind(operation, new Arguments(search, statement.label), explain);
}

function explainStatement(list: string, isSingle: (statement: Arguments) => boolean): Opener {
  return (operation, explain) => {
    const { args } = operation;
    const statements = args.objects(list) ?? args.missing(list);
    if (statements.length !== 1)
      throw new SherdError(Code.InvalidLength, `explain takes exactly one of ${args.label}.${list}`);
    const statement = new Arguments(statements[0], `${args.label}.${list}`);
    return explainSearch(operation, statement, "q", isSingle(statement), explain);
  };
}

const OPENERS: Readonly<Record<string, Opener | undefined>> = {
  find: (operation, explain) => explainFind(operation, operation.args, explain),
  count: openCount,
  distinct: openDistinct,
  aggregate: (operation, explain) => {
    parseBatchSize(operation.args);
    return openAggregate(operation, explain);
  },
  update: explainStatement("updates", (statement) => !statement.flag("multi")),
  delete: explainStatement("deletes", (statement) => statement.count("limit") === 1),
  findAndModify: (operation, explain) => explainSearch(operation, operation.args, "query", true, explain),
};

/** Explains the command that `operation` is. With `execution` it runs, and its results are counted and dropped. */
export async function explainOperation(operation: Operation, explain: Explain): Promise<Doc> {
  const open = OPENERS[operation.command.name];
  if (open === undefined) throw notSupported(`Explaining ${operation.command.name}`);
  const results = await open(operation, explain);
  if (explain === "plan") {
    results.reading.close();
    return describeRead(operation, results, undefined);
  }
  let returned = 0;
  await drain(results, (batch) => {
    returned += batch.length;
  });
  return describeRead(operation, results, returned);
}

export function explain(operation: Operation): Promise<Doc> {
  const { args, router, connection } = operation;
  const verbosity = args.choice("verbosity", ["queryPlanner", "executionStats", "allPlansExecution"]);
  const command = args.object("explain") ?? args.missing("explain");
  const explained = prepareOperation(router, connection, command.with("$db", operation.database));
  if (operation.maxTimeMs > 0) explained.budget.deadline = Math.min(explained.deadline, operation.deadline);
  if (args.document.has("$readPreference")) explained.readPreference = operation.readPreference;
  operation.budget.onKill(() => explained.budget.kill());
  return explainOperation(explained, verbosity === "queryPlanner" ? "plan" : "execution");
}
