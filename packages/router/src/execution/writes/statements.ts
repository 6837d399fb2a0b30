import { Code, Doc, isNumeric, MAX_WRITE_BATCH, SherdError, toNumber, toSherdError } from "@sherd/document";
import { ALL_RANGES, type Modification, type Statement } from "@sherd/protocol";
import { Arguments } from "../options/arguments.ts";
import { parseCollationOption, parseHint } from "../reads/read-arguments.ts";
import { newDocument } from "./new-document.ts";

/** A statement, or why it fails when its turn comes. Until it is routed, a modification covers all keys. */
export type Parsed = Statement | SherdError;

const UPDATE_FIELDS = ["q", "u", "upsert", "multi", "arrayFilters", "hint", "collation", "c", "sort", "upsertSupplied"];
const DELETE_FIELDS = ["q", "limit", "hint", "collation"];

/** The names that a command gives to the parts of an update. */
export interface UpdateNames {
  readonly filter: string;
  readonly update: string;
  readonly constants: string;
}

const SHORT_NAMES: UpdateNames = { filter: "q", update: "u", constants: "c" };

export function statementList(args: Arguments, name: string): Doc[] {
  const list = args.objects(name) ?? args.missing(name);
  if (list.length > 0 && list.length <= MAX_WRITE_BATCH) return list;
  throw new SherdError(
    Code.InvalidLength,
    `${args.label}.${name} must hold from 1 to ${MAX_WRITE_BATCH} entries, not ${list.length}`,
  );
}

export function parseInsert(document: Doc): Doc | SherdError {
  try {
    return newDocument(document);
  } catch (error) {
    return toSherdError(error);
  }
}

/** Operators, a replacement or a pipeline. */
export function parseChange(args: Arguments, name: string): Doc | Doc[] | undefined {
  const update = args.document.get(name);
  if (update === undefined || update instanceof Doc) return update;
  if (Array.isArray(update)) return args.objects(name);
  throw new SherdError(Code.FailedToParse, `${args.label}.${name} must be a document or a pipeline`);
}

export function parseSortOption(args: Arguments): Doc | undefined {
  const sort = args.object("sort");
  return sort?.isEmpty ? undefined : sort;
}

/** Where nothing matches, the constant `new` is inserted as it is and the pipeline does not run. */
function withSuppliedSeed(statement: Modification): Parsed {
  const supplied = statement.constants?.get("new");
  if (!statement.upsert || !Array.isArray(statement.update) || !(supplied instanceof Doc)) {
    return new SherdError(
      Code.FailedToParse,
      "upsertSupplied needs upsert, a pipeline and a document in the constant new",
    );
  }
  const seed = parseInsert(supplied);
  return seed instanceof SherdError ? seed : { ...statement, seed };
}

export function updateOf(args: Arguments, names: UpdateNames): Parsed {
  const statement: Modification = {
    ranges: ALL_RANGES,
    filter: args.object(names.filter) ?? args.missing(names.filter),
    update: parseChange(args, names.update) ?? args.missing(names.update),
    multi: args.boolean("multi"),
    upsert: args.boolean("upsert"),
    arrayFilters: args.objects("arrayFilters"),
    constants: args.object(names.constants),
    sort: parseSortOption(args),
    hint: parseHint(args),
    collation: parseCollationOption(args),
  };
  const { update, multi, sort, constants } = statement;
  if (multi && sort) return new SherdError(Code.FailedToParse, "an update of many documents takes no sort");
  if (args.boolean("upsertSupplied")) return withSuppliedSeed(statement);
  if (!(update instanceof Doc)) return statement;
  if (constants) return new SherdError(51198, "only a pipeline update takes constants");
  if (multi && !update.names[0]?.startsWith("$"))
    return new SherdError(Code.FailedToParse, "a replacement changes one document, so multi must be false");
  return statement;
}

export function deleteOf(args: Arguments, filter: string, multi: boolean): Modification {
  return {
    ranges: ALL_RANGES,
    filter: args.object(filter) ?? args.missing(filter),
    multi,
    hint: parseHint(args),
    collation: parseCollationOption(args),
  };
}

export function parseUpdate(document: Doc): Parsed {
  return updateOf(new Arguments(document, "update.updates").allowOnly(UPDATE_FIELDS), SHORT_NAMES);
}

export function parseDelete(document: Doc): Parsed {
  const args = new Arguments(document, "delete.deletes").allowOnly(DELETE_FIELDS);
  const given = document.get("limit") ?? args.missing("limit");
  const limit = isNumeric(given) ? toNumber(given) : undefined;
  if (limit !== 0 && limit !== 1)
    throw new SherdError(Code.FailedToParse, "delete.deletes.limit must be 1, or 0 for no limit");
  return deleteOf(args, "q", limit === 0);
}

export function isModification(parsed: Parsed): parsed is Modification {
  return !(parsed instanceof Doc || parsed instanceof SherdError);
}

export function isMulti(parsed: Parsed): boolean {
  return isModification(parsed) && parsed.multi === true;
}
