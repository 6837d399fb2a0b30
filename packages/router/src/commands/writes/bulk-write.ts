import { Code, Doc, integer, SherdError, type Value } from "@sherd/document";
import { errorIn, matchedIn, type WriteOutcome, writtenIn } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { FAILED, OK } from "../../execution/operations/replies.ts";
import { Arguments } from "../../execution/options/arguments.ts";
import { concernErrorOf } from "../../execution/options/write-concern.ts";
import { cursorReply, firstBatchSize } from "../../execution/reads/cursor-replies.ts";
import { type Report, runStatements } from "../../execution/writes/run-statements.ts";
import type { Stretch } from "../../execution/writes/script.ts";
import {
  deleteOf,
  type Parsed,
  parseInsert,
  statementList,
  type UpdateNames,
  updateOf,
} from "../../execution/writes/statements.ts";
import { ErrorFields } from "../../execution/writes/write-errors.ts";
import { checkedNamespace } from "../../routing/namespace.ts";

export const BULK_WRITE_FIELDS = [
  "ops",
  "nsInfo",
  "ordered",
  "cursor",
  "errorsOnly",
  "let",
  "bypassDocumentValidation",
];

const CURSOR_NAMESPACE = "admin.$cmd.bulkWrite";
const UPDATE_NAMES: UpdateNames = { filter: "filter", update: "updateMods", constants: "constants" };
const UPDATE_FIELDS = [
  "update",
  "filter",
  "updateMods",
  "upsert",
  "multi",
  "arrayFilters",
  "hint",
  "collation",
  "constants",
  "sort",
];
const DELETE_FIELDS = ["delete", "filter", "multi", "hint", "collation"];

function parseNamespace(entry: Doc): string {
  const args = new Arguments(entry, "bulkWrite.nsInfo").allowOnly(["ns"]);
  return checkedNamespace(args.string("ns") ?? args.missing("ns"));
}

function parseOperation(args: Arguments): Parsed {
  switch (args.document.names[0]) {
    case "insert":
      return parseInsert(args.allowOnly(["insert", "document"]).object("document") ?? args.missing("document"));
    case "update":
      return updateOf(args.allowOnly(UPDATE_FIELDS), UPDATE_NAMES);
    case "delete":
      return deleteOf(args.allowOnly(DELETE_FIELDS), "filter", args.boolean("multi") === true);
    default:
      throw new SherdError(Code.FailedToParse, "each of bulkWrite.ops must start with insert, update or delete");
  }
}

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

export function bulkWrite(operation: Operation): Promise<Doc> {
  const { args } = operation;
  const namespaces = (args.objects("nsInfo") ?? args.missing("nsInfo")).map(parseNamespace);
  const batchSize = firstBatchSize(args);
  const errorsOnly = args.boolean("errorsOnly");
  const operations = statementList(args, "ops");
  const stretches: Stretch[] = [];
  const statements = operations.map((document, index) => {
    const fields = new Arguments(document, "bulkWrite.ops");
    const statement = parseOperation(fields);
    const namespace = namespaces[fields.count(document.names[0]) ?? -1];
    if (namespace === undefined) throw new SherdError(Code.BadValue, `bulkWrite.ops.${index} names no entry of nsInfo`);
    if (stretches.at(-1)?.namespace === namespace) stretches.pop();
    stretches.push({ namespace, end: index + 1 });
    return statement;
  });

  const reply = (_: Operation, { outcomes, concernError }: Report): Doc => {
    const totals = { nErrors: 0, nInserted: 0, nMatched: 0, nModified: 0, nUpserted: 0, nDeleted: 0 };
    const results: Doc[] = [];
    const errorFields = new ErrorFields();
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome === undefined) continue;
      const kind = operations[index].names[0];
      totals[kind === "insert" ? "nInserted" : kind === "delete" ? "nDeleted" : "nModified"] += writtenIn(outcome);
      if (kind === "update") totals.nMatched += matchedIn(outcome);
      if (typeof outcome !== "number" && outcome.upserted) totals.nUpserted++;
      if (errorIn(outcome)) totals.nErrors++;
      if (errorIn(outcome) || !errorsOnly) results.push(resultOf(kind, index, outcome, errorFields));
    }
    return Doc.fromEntries([
      ...cursorReply(operation, CURSOR_NAMESPACE, results, batchSize).entries(),
      ...Object.entries(totals).map(([name, total]) => [name, integer(total)] as const),
      ["writeConcernError", concernErrorOf(concernError)],
    ]);
  };
  return runStatements(operation, statements, stretches, reply);
}
