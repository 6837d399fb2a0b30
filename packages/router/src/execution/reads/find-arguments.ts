import { Code, Doc, equals, notSupported, SherdError } from "@sherd/document";
import type { FindQuery } from "@sherd/protocol";
import type { Arguments } from "../options/arguments.ts";
import { DEFAULT_BATCH_DOCUMENTS, type FirstBatch } from "./cursor-replies.ts";
import { capped, parseCollationOption, parseHint, strictBoolean, strictObject } from "./read-arguments.ts";
import type { ReadOptions } from "./reading.ts";

export const FIND_FIELDS = [
  "filter",
  "limit",
  "singleBatch",
  "batchSize",
  "projection",
  "sort",
  "skip",
  "hint",
  "min",
  "max",
  "collation",
  "let",
  "allowDiskUse",
  "allowPartialResults",
  "returnKey",
  "showRecordId",
  "noCursorTimeout",
  "tailable",
  "awaitData",
];

export interface FindArguments extends ReadOptions, FirstBatch {
  readonly query: FindQuery;
}

/** A sort by `$natural` is a hint to scan the documents in their stored order. */
function naturalHint(sort: Doc, hint: string | Doc | undefined): Doc {
  if (sort.size > 1 || !(equals(sort.values[0], 1) || equals(sort.values[0], -1))) {
    throw new SherdError(Code.BadValue, "a sort by $natural has no other field, and its direction is 1 or -1");
  }
  if (hint === undefined || equals(hint, sort)) return sort;
  throw new SherdError(Code.BadValue, "a sort by $natural cannot go with a different hint");
}

export function parseFind(args: Arguments): FindArguments {
  const [tailable, awaitData] = [strictBoolean(args, "tailable"), strictBoolean(args, "awaitData")];
  if (tailable) throw notSupported("A tailable cursor");
  if (awaitData) throw new SherdError(Code.FailedToParse, "find.awaitData needs tailable");
  const sort = strictObject(args, "sort");
  const hint = parseHint(args);
  const isNatural = sort?.has("$natural") === true;
  const limit = capped(args.count("limit", 0));
  return {
    query: {
      kind: "find",
      filter: strictObject(args, "filter") ?? Doc.EMPTY,
      sort: isNatural ? undefined : sort,
      hint: isNatural ? naturalHint(sort, hint) : hint,
      min: strictObject(args, "min"),
      max: strictObject(args, "max"),
      skip: capped(args.count("skip", 0)),
      limit,
      projection: strictObject(args, "projection"),
      returnKey: strictBoolean(args, "returnKey"),
      showRecordId: strictBoolean(args, "showRecordId"),
    },
    limit,
    batchSize: args.count("batchSize", 0) ?? DEFAULT_BATCH_DOCUMENTS,
    singleBatch: strictBoolean(args, "singleBatch"),
    noTimeout: strictBoolean(args, "noCursorTimeout"),
    collation: parseCollationOption(args),
    definitions: args.object("let"),
    allowDiskUse: strictBoolean(args, "allowDiskUse"),
    allowPartialResults: strictBoolean(args, "allowPartialResults"),
  };
}
