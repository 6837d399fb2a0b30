import { Code, Doc, FieldParser, type FieldValues, field, integer, SherdError, type Value } from "@sherd/document";
import { errorIn, matchedIn, type WriteOutcome, writtenIn } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { FAILED, OK } from "../../execution/operations/replies.ts";
import { CURSOR } from "../../execution/options/shared-fields.ts";
import { concernErrorOf } from "../../execution/options/write-concern.ts";
import { cursorReply } from "../../execution/reads/cursor-replies.ts";
import type { Report, Section } from "../../execution/writes/statement-list.ts";
import {
  CHANGE,
  DELETE_OPTIONS,
  deleteOf,
  type Parsed,
  statementList,
  UPDATE_OPTIONS,
  updateOf,
  withTimestampRule,
} from "../../execution/writes/statements.ts";
import { ErrorFields } from "../../execution/writes/write-errors.ts";
import { runStatements } from "../../execution/writes/write-path.ts";
import { checkedNamespace } from "../../routing/namespace.ts";

const CURSOR_NAMESPACE = "admin.$cmd.bulkWrite";

// The first field of an operation gives its kind, and the position of its collection in `nsInfo`.
const [POSITION, FILTER] = [field.count().required(), field.document.required()];
const INSERT = new FieldParser({ insert: POSITION, document: field.document.required() });
const UPDATE = new FieldParser({
  update: POSITION,
  filter: FILTER,
  updateMods: CHANGE.required(),
  constants: field.document,
  ...UPDATE_OPTIONS,
});
const DELETE = new FieldParser({ delete: POSITION, filter: FILTER, multi: field.boolean, ...DELETE_OPTIONS });

function parseOperation(document: Doc, label: string): { kind: string; position: number; statement: Parsed } {
  const [kind] = document.names;
  if (kind === "insert") {
    const given = INSERT.parse(document, label);
    return { kind, position: given.insert, statement: given.document };
  }
  if (kind === "update") {
    const given = UPDATE.parse(document, label);
    return {
      kind,
      position: given.update,
      statement: updateOf(given.filter, given.updateMods, given.constants, given),
    };
  }
  if (kind !== "delete")
    throw new SherdError(Code.IDLUnknownField, `each of ${label} must start with insert, update or delete`);
  const given = DELETE.parse(document, label);
  return { kind, position: given.delete, statement: deleteOf(given.filter, given.multi === true, given) };
}

export const BULK_WRITE_FIELDS = {
  ops: statementList(field.document.map(parseOperation)),
  nsInfo: field.arrayOf(field.nested({ ns: field.string.required().map(checkedNamespace) })).required(),
  ordered: field.boolean,
  cursor: CURSOR,
  errorsOnly: field.boolean,
  let: field.document,
  bypassDocumentValidation: field.flag,
  bypassEmptyTsReplacement: field.boolean,
};

function resultOf(kind: string, index: number, outcome: WriteOutcome, errorFields: ErrorFields): Doc {
  const error = errorIn(outcome);
  const upserted = typeof outcome === "number" ? undefined : outcome.upserted;
  const fields: [string, Value | undefined][] = [
    ["ok", error ? FAILED : OK],
    ["idx", index],
    ...(error ? errorFields.of(error) : []),
    ["n", upserted ? 1 : integer(matchedIn(outcome))],
    ["nModified", kind === "update" ? integer(writtenIn(outcome)) : undefined],
    ["upserted", upserted],
  ];
  return Doc.fromEntries(fields);
}

export function bulkWrite(operation: Operation<FieldValues<typeof BULK_WRITE_FIELDS>>): PromiseLike<Doc> {
  const { ops: operations, nsInfo, cursor, errorsOnly } = operation.args;
  const sections: Section[] = [];
  const statements = operations.map(({ position, statement }, index) => {
    const namespace = nsInfo[position]?.ns;
    if (namespace === undefined) throw new SherdError(Code.BadValue, `bulkWrite.ops.${index} names no entry of nsInfo`);
    if (sections.at(-1)?.namespace === namespace) sections.pop();
    sections.push({ namespace, end: index + 1 });
    return withTimestampRule(statement, operation.args.bypassEmptyTsReplacement);
  });

  const reply = (_: Operation, { outcomes, concernError }: Report): Doc => {
    const totals = { nErrors: 0, nInserted: 0, nMatched: 0, nModified: 0, nUpserted: 0, nDeleted: 0 };
    const results: Doc[] = [];
    const errorFields = new ErrorFields();
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome === undefined) continue;
      const { kind } = operations[index];
      totals[kind === "insert" ? "nInserted" : kind === "delete" ? "nDeleted" : "nModified"] += writtenIn(outcome);
      if (kind === "update") totals.nMatched += matchedIn(outcome);
      if (typeof outcome !== "number" && outcome.upserted) totals.nUpserted++;
      if (errorIn(outcome)) totals.nErrors++;
      if (errorIn(outcome) || !errorsOnly) results.push(resultOf(kind, index, outcome, errorFields));
    }
    return Doc.fromEntries([
      ...cursorReply(operation, CURSOR_NAMESPACE, results, cursor?.batchSize).entries(),
      ...Object.entries(totals).map(([name, total]) => [name, integer(total)] as const),
      ["writeConcernError", concernErrorOf(concernError)],
    ]);
  };
  return runStatements(operation, statements, sections, reply);
}
