import { Doc } from "@sherd/document";
import { compileFilter, parseFilter, Scope } from "@sherd/query";
import { refuseDollar } from "../../routing/namespace.ts";
import type { Operation } from "../operations/operation.ts";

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

/** The `query` of `count` and `distinct`, which have no `$$NOW`. */
export function parseQueryOption(operation: Operation<{ query: Doc | undefined }>): Doc {
  const query = operation.args.query ?? Doc.EMPTY;
  compileFilter(parseFilter(query), new Scope({ now: "unavailable", budget: operation.budget }));
  return query;
}
