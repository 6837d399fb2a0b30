import { Doc, hashValue } from "@sherd/document";
import type { FindQuery } from "@sherd/protocol";
import {
  compileFindProjection,
  compileSort,
  keyReaderOf,
  type Plan,
  parseFilter,
  parseSort,
  type Scope,
} from "@sherd/query";

/** What `find` does to each document that it has found and ordered. */
export interface Reshape {
  apply(document: Doc): Doc;
  /** A result may be far larger than its document. */
  readonly mayGrow: boolean;
}

const SORTED_NAMES = ["key", "document"];

/** None if the documents stay as they are. */
export function compileShape(query: FindQuery, plan: Plan, scope: Scope): Reshape | undefined {
  const { filter, sort, projection, returnKey, showRecordId, withSortKey } = query;
  if (!(projection || returnKey || showRecordId || withSortKey)) return undefined;
  const projected = projection && compileFindProjection(projection, parseFilter(filter), scope);
  const mayGrow = projected !== undefined && projected.computedPaths.length > 0;
  const keyOf = returnKey ? keyReaderOf(plan) : undefined;
  const body = (document: Doc): Doc =>
    keyOf ? (keyOf(document) ?? Doc.EMPTY) : (projected?.apply(document) ?? document);
  // Documents are stored by key and have no record number, so the hash of the `_id` stands in for one.
  const result = showRecordId
    ? (document: Doc): Doc => body(document).with("$recordId", hashValue(document.get("_id") ?? null))
    : body;
  if (!withSortKey || sort === undefined) return { apply: result, mayGrow };
  const order = compileSort(parseSort(sort), scope.collation);
  return { apply: (document) => Doc.fromFields(SORTED_NAMES, [order.values(document), result(document)]), mayGrow };
}
