import { Code, Doc, type FieldValues, field, SherdError } from "@sherd/document";
import { ALL_RANGES, type DetailedOutcome, type Modification, matchedIn, SimpleOutcome } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { NON_EMPTY } from "../../execution/options/shared-fields.ts";
import { concernErrorOf } from "../../execution/options/write-concern.ts";
import type { Report } from "../../execution/writes/statement-list.ts";
import { CHANGE, DELETE_OPTIONS } from "../../execution/writes/statements.ts";
import { isOnlyUnconfirmed } from "../../execution/writes/write-errors.ts";
import { runStatements } from "../../execution/writes/write-path.ts";

export const FIND_AND_MODIFY_FIELDS = {
  query: field.document,
  sort: NON_EMPTY,
  remove: field.flag,
  update: CHANGE,
  new: field.flag,
  fields: NON_EMPTY,
  upsert: field.flag,
  arrayFilters: field.documents,
  let: field.document,
  bypassDocumentValidation: field.flag,
  bypassEmptyTsReplacement: field.boolean,
  ...DELETE_OPTIONS,
};
export type FindAndModify = Operation<FieldValues<typeof FIND_AND_MODIFY_FIELDS>>;

export function statementOf(args: FindAndModify["args"]): Modification {
  const { query: filter = Doc.EMPTY, update, upsert, arrayFilters, sort, hint, collation, fields: projection } = args;
  const returns = args.new ? "after" : "before";
  const statement: Modification = {
    ranges: ALL_RANGES,
    filter,
    update,
    upsert,
    arrayFilters,
    sort,
    hint,
    collation,
    returns,
    projection,
    ...(args.bypassEmptyTsReplacement && { keepsEmptyTimestamps: true }),
  };
  const removes = args.remove === true;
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

function reply(
  { args }: Operation<{ remove?: boolean }>,
  { outcomes: [outcome = SimpleOutcome.NoMatch], concernError }: Report,
): Doc {
  const { error, upserted, document }: Partial<DetailedOutcome> = typeof outcome === "number" ? {} : outcome;
  if (error && !isOnlyUnconfirmed(error, 1)) throw new SherdError(error.code, error.message, error.details);
  const matched = matchedIn(outcome);
  const lastErrorObject = Doc.of({
    n: upserted ? 1 : matched,
    updatedExisting: args.remove ? undefined : matched > 0,
    upserted: upserted?.get("_id"),
  });
  return Doc.of({ lastErrorObject, value: document ?? null, writeConcernError: concernErrorOf(concernError) });
}

export function findAndModify(operation: FindAndModify): PromiseLike<Doc> {
  const { namespace } = operation;
  return runStatements(operation, [statementOf(operation.args)], [{ namespace, end: 1 }], reply);
}
