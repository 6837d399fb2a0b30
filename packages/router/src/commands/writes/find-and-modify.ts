import { Code, Doc, SherdError } from "@sherd/document";
import { ALL_RANGES, type DetailedOutcome, type Modification, matchedIn, SimpleOutcome } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import type { Arguments } from "../../execution/options/arguments.ts";
import { concernErrorOf } from "../../execution/options/write-concern.ts";
import { parseCollationOption, parseHint } from "../../execution/reads/read-arguments.ts";
import { type Report, runStatements } from "../../execution/writes/run-statements.ts";
import { parseChange, parseSortOption } from "../../execution/writes/statements.ts";
import { isOnlyUnconfirmed } from "../../execution/writes/write-errors.ts";

export const FIND_AND_MODIFY_FIELDS = [
  "query",
  "sort",
  "remove",
  "update",
  "new",
  "fields",
  "upsert",
  "collation",
  "arrayFilters",
  "hint",
  "let",
  "bypassDocumentValidation",
];

function parse(args: Arguments): Modification {
  const projection = args.object("fields");
  const statement: Modification = {
    ranges: ALL_RANGES,
    filter: args.object("query") ?? Doc.EMPTY,
    update: parseChange(args, "update"),
    upsert: args.flag("upsert"),
    arrayFilters: args.objects("arrayFilters"),
    sort: parseSortOption(args),
    hint: parseHint(args),
    collation: parseCollationOption(args),
    returns: args.flag("new") ? "after" : "before",
    projection: projection?.isEmpty ? undefined : projection,
  };
  const removes = args.flag("remove") === true;
  if (removes === (statement.update !== undefined))
    throw new SherdError(Code.FailedToParse, "findAndModify takes either update or remove: true");
  if (removes && (statement.upsert || statement.returns === "after" || statement.arrayFilters)) {
    throw new SherdError(
      Code.FailedToParse,
      "findAndModify with remove: true takes none of upsert, new and arrayFilters",
    );
  }
  return statement;
}

function reply({ args }: Operation, { outcomes: [outcome = SimpleOutcome.NoMatch], concernError }: Report): Doc {
  const { error, upserted, document }: Partial<DetailedOutcome> = typeof outcome === "number" ? {} : outcome;
  if (error && !isOnlyUnconfirmed(error, 1)) throw new SherdError(error.code, error.message, error.details);
  const matched = matchedIn(outcome);
  const lastErrorObject = Doc.of({
    n: upserted ? 1 : matched,
    updatedExisting: args.flag("remove") ? undefined : matched > 0,
    upserted: upserted?.get("_id"),
  });
  return Doc.of({ lastErrorObject, value: document ?? null, writeConcernError: concernErrorOf(concernError) });
}

export function findAndModify(operation: Operation): Promise<Doc> {
  const { namespace } = operation;
  return runStatements(operation, [parse(operation.args)], [{ namespace, end: 1 }], reply);
}
