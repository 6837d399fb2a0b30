import { Doc, hashValue } from "@sherd/document";
import type { FindQuery } from "@sherd/protocol";
import { compileFindProjection, compileSort, parseFilter, parseSort, type Scope } from "@sherd/query";
import { FirstKeys } from "./first-keys.ts";
import type { ScanSpec } from "./scan-spec.ts";

export type Reshape = (document: Doc) => Doc;

/** What `find` does to each document that it has found and ordered. */
export interface Shape
  extends Pick<FindQuery, "filter" | "sort" | "projection" | "returnKey" | "showRecordId" | "withSortKey"> {
  /** No index was used, so there is no key to return. */
  readonly isFullScan: boolean;
}

const SORTED_NAMES = ["key", "document"];

function compileReturnKey({ isFullScan }: Shape, scan: ScanSpec): Reshape {
  if (isFullScan) return () => Doc.EMPTY;
  const keys = new FirstKeys(scan);
  return (document) => keys.index.keyValues(document, keys.of(document)[0]);
}

export function compileShape(shape: Shape, scan: ScanSpec, scope: Scope): Reshape {
  const { filter, sort, projection, returnKey, showRecordId, withSortKey } = shape;
  const projected = projection && compileFindProjection(projection, parseFilter(filter), scope);
  const body: Reshape = returnKey
    ? compileReturnKey(shape, scan)
    : (document) => projected?.apply(document) ?? document;
  // Documents are stored by key and have no record number, so the hash of the `_id` stands in for one.
  const result: Reshape = showRecordId
    ? (document) => body(document).with("$recordId", hashValue(document.get("_id") ?? null))
    : body;
  if (!withSortKey || sort === undefined) return result;
  const order = compileSort(parseSort(sort), scope.collation);
  return (document) => Doc.fromFields(SORTED_NAMES, [order.values(document), result(document)]);
}
