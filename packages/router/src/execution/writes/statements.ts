import {
  Code,
  Doc,
  type Field,
  type FieldValues,
  field,
  isNumeric,
  MAX_WRITE_BATCH,
  SherdError,
  toNumber,
  toSherdError,
} from "@sherd/document";
import { ALL_RANGES, type Modification, type Statement } from "@sherd/protocol";
import { HINT, NON_EMPTY } from "../options/shared-fields.ts";
import { newDocument } from "./new-document.ts";

/** A statement, or why it fails when its turn comes. Until it is routed, a modification covers all keys. */
export type Parsed = Statement | SherdError;

/** The list of a write command's statements. */
export function statementList<T>(statement: Field<T | undefined>): Field<T[]> {
  return field
    .arrayOf(statement, (length, label) => {
      if (length === 0 || length > MAX_WRITE_BATCH)
        throw new SherdError(
          Code.InvalidLength,
          `${label} must hold from 1 to ${MAX_WRITE_BATCH} entries, not ${length}`,
        );
    })
    .required();
}

function parseInsert(document: Doc, keepsEmptyTimestamps = false): Doc | SherdError {
  try {
    return newDocument(document, keepsEmptyTimestamps);
  } catch (error) {
    return toSherdError(error);
  }
}

/** Operators, a replacement or a pipeline. */
export const CHANGE = field
  .ofType("a document or a pipeline", (given) => given instanceof Doc || Array.isArray(given))
  .strict(Code.FailedToParse)
  .map((change, label) => (change instanceof Doc ? change : (field.documents.read(change, label) as Doc[])));

/** What every way to write an update or a delete calls by the same names. */
export const DELETE_OPTIONS = { hint: HINT, collation: NON_EMPTY };
export const UPDATE_OPTIONS = {
  ...DELETE_OPTIONS,
  multi: field.boolean,
  upsert: field.boolean,
  arrayFilters: field.documents,
  sort: NON_EMPTY,
};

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

export function updateOf(
  filter: Doc,
  update: Doc | Doc[],
  constants: Doc | undefined,
  options: FieldValues<typeof UPDATE_OPTIONS> & { readonly upsertSupplied?: boolean },
): Parsed {
  const { multi, upsert, arrayFilters, sort, hint, collation } = options;
  const statement = {
    ranges: ALL_RANGES,
    filter,
    update,
    multi,
    upsert,
    arrayFilters,
    constants,
    sort,
    hint,
    collation,
  };
  if (multi && sort) return new SherdError(Code.FailedToParse, "an update of many documents takes no sort");
  if (options.upsertSupplied) return withSuppliedSeed(statement);
  if (!(update instanceof Doc)) return statement;
  if (constants) return new SherdError(51198, "only a pipeline update takes constants");
  if (multi && !update.names[0]?.startsWith("$"))
    return new SherdError(Code.FailedToParse, "a replacement changes one document, so multi must be false");
  return statement;
}

export function deleteOf(filter: Doc, multi: boolean, { hint, collation }: FieldValues<typeof DELETE_OPTIONS>): Parsed {
  return { ranges: ALL_RANGES, filter, multi, hint, collation };
}

/** Finishes a statement under its command's `bypassEmptyTsReplacement`. */
export function withTimestampRule(statement: Parsed, keepsEmptyTimestamps: boolean | undefined): Parsed {
  if (statement instanceof Doc) return parseInsert(statement, keepsEmptyTimestamps);
  return keepsEmptyTimestamps && isModification(statement) ? { ...statement, keepsEmptyTimestamps } : statement;
}

export const UPDATE_STATEMENT = field
  .nested({
    q: field.document.required(),
    u: CHANGE.required(),
    c: field.document,
    upsertSupplied: field.boolean,
    ...UPDATE_OPTIONS,
  })
  .map((given) => updateOf(given.q, given.u, given.c, given));

export const DELETE_STATEMENT = field
  .nested({ q: field.document.required(), limit: field.value.required(), ...DELETE_OPTIONS })
  .map((given, label) => {
    const limit = isNumeric(given.limit) ? toNumber(given.limit) : undefined;
    if (limit === 0 || limit === 1) return deleteOf(given.q, limit === 0, given);
    throw new SherdError(Code.FailedToParse, `${label}.limit must be 1, or 0 for no limit`);
  });

export function isModification(parsed: Parsed): parsed is Modification {
  return !(parsed instanceof Doc || parsed instanceof SherdError);
}

export function isMulti(parsed: Parsed): boolean {
  return isModification(parsed) && parsed.multi === true;
}
