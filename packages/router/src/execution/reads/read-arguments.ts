import { Code, Doc, SherdError } from "@sherd/document";
import { compileFilter, parseFilter, Scope } from "@sherd/query";
import { refuseDollar } from "../../routing/namespace.ts";
import type { Operation } from "../operations/operation.ts";
import type { Arguments } from "../options/arguments.ts";

/** Skips and limits are capped here, so that their sum stays exact. No collection comes near it. */
const MAX_COUNT = 2 ** 51;

export function capped(count: number | undefined): number | undefined {
  return count ? Math.min(count, MAX_COUNT) : undefined;
}

/** The collection that a read names. */
export function readNamespace(operation: Operation): string {
  const { namespace } = operation;
  refuseDollar(namespace);
  return namespace;
}

export function parseHint({ document, label }: Arguments): string | Doc | undefined {
  const hint = document.get("hint");
  if (hint === undefined || typeof hint === "string") return hint;
  if (hint instanceof Doc) return hint.isEmpty ? undefined : hint;
  throw new SherdError(Code.FailedToParse, `${label}.hint must be the name or the key of an index`);
}

/** A document that may be left out or empty, but not null. */
export function strictObject(args: Arguments, name: string): Doc | undefined {
  const value = args.document.get(name);
  if (value === undefined || value instanceof Doc) return value?.isEmpty ? undefined : value;
  throw args.mismatch(name, "a document");
}

/** A boolean that may be left out, but not null. */
export function strictBoolean(args: Arguments, name: string): boolean | undefined {
  const value = args.document.get(name);
  if (value === undefined || typeof value === "boolean") return value;
  throw args.mismatch(name, "a boolean");
}

/** An empty collation is the same as none: the collection's own is used. */
export function parseCollationOption(args: Arguments): Doc | undefined {
  const collation = args.object("collation");
  return collation?.isEmpty ? undefined : collation;
}

/** The `query` of `count` and `distinct`, which have no `$$NOW`. */
export function parseQueryOption(operation: Operation): Doc {
  const query = operation.args.object("query") ?? Doc.EMPTY;
  compileFilter(parseFilter(query), new Scope({ now: "unavailable", budget: operation.budget }));
  return query;
}
