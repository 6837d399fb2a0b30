import { Code, Doc, equals, type FieldValues, field, SherdError } from "@sherd/document";
import type { FindQuery } from "@sherd/protocol";
import { resolveFindMetadata } from "@sherd/query";
import { HINT, NON_EMPTY } from "../options/shared-fields.ts";
import { DEFAULT_BATCH_DOCUMENTS, type FirstBatch } from "./cursor-replies.ts";
import { capped } from "./read-arguments.ts";
import type { ReadOptions } from "./reading.ts";

const [DOCUMENT, BOOLEAN, COUNT] = [NON_EMPTY.strict(), field.boolean.strict(), field.count(0).map(capped)];

export const FIND_FIELDS = {
  filter: DOCUMENT,
  limit: COUNT,
  singleBatch: BOOLEAN,
  batchSize: field.count(0),
  projection: DOCUMENT,
  sort: DOCUMENT,
  skip: COUNT,
  hint: HINT,
  min: DOCUMENT,
  max: DOCUMENT,
  /** Sherd's own: only the documents in this zone's ranges. */
  zone: field.string,
  collation: NON_EMPTY,
  let: field.document,
  allowDiskUse: BOOLEAN,
  allowPartialResults: BOOLEAN,
  returnKey: BOOLEAN,
  showRecordId: BOOLEAN,
  noCursorTimeout: BOOLEAN,
  tailable: BOOLEAN,
  awaitData: BOOLEAN,
};
export type FindFields = Partial<FieldValues<typeof FIND_FIELDS>>;

export interface FindArguments extends ReadOptions, FirstBatch {
  /** As shards run it. */
  readonly query: FindQuery;
  /** With `$meta` still in it, for a pipeline to resolve. */
  readonly written: FindQuery;
  readonly zone?: string;
}

/** A sort by `$natural` is a hint to scan the documents in their stored order. */
function naturalHint(sort: Doc, hint: string | Doc | undefined): Doc {
  if (sort.size > 1 || !(equals(sort.values[0], 1) || equals(sort.values[0], -1))) {
    throw new SherdError(Code.BadValue, "a sort by $natural has no other field, and its direction is 1 or -1");
  }
  if (hint === undefined || equals(hint, sort)) return sort;
  throw new SherdError(Code.BadValue, "a sort by $natural cannot go with a different hint");
}

export function parseFind(args: FindFields): FindArguments {
  const { filter = Doc.EMPTY, sort, hint, min, max, skip, limit, projection, returnKey, showRecordId } = args;
  if (args.awaitData && !args.tailable) throw new SherdError(Code.FailedToParse, "find.awaitData needs tailable");
  const isNatural = sort?.has("$natural") === true;
  const written: FindQuery = {
    kind: "find",
    filter,
    sort: isNatural ? undefined : sort,
    hint: isNatural ? naturalHint(sort, hint) : hint,
    min,
    max,
    skip,
    limit,
    projection,
    returnKey,
    showRecordId,
  };
  return {
    query: resolveFindMetadata(written),
    written,
    zone: args.zone,
    limit,
    batchSize: args.batchSize ?? DEFAULT_BATCH_DOCUMENTS,
    singleBatch: args.singleBatch,
    noTimeout: args.noCursorTimeout,
    collation: args.collation,
    definitions: args.let,
    allowDiskUse: args.allowDiskUse,
    allowPartialResults: args.allowPartialResults,
  };
}
