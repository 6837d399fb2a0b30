import { compareKeys, Doc, hashValue } from "@sherd/document";
import type { FindQuery } from "@sherd/protocol";
import {
  compileFindProjection,
  compileSort,
  inputsOf,
  isCollectionScan,
  type Plan,
  parseFilter,
  parseSort,
  type ScanPlan,
  type Scope,
} from "@sherd/query";

/** What `find` does to each document that it has found and ordered. */
export interface Reshape {
  apply(document: Doc): Doc;
  /** A result may be far larger than its document. */
  readonly mayGrow: boolean;
}

const SORTED_NAMES = ["key", "document"];

function scansIn(plan: Plan): ScanPlan[] {
  return plan.kind === "scan" ? [plan] : inputsOf(plan).flatMap(scansIn);
}

/** The values of the key at which the plan first meets a document. A plan that uses no index has none. */
function keyMetBy(scans: readonly ScanPlan[], document: Doc): Doc {
  for (const { index, intervals, reverse } of scans) {
    const keys = index.keys(document);
    // The intervals of the clustered index may go on into the `_id`.
    const key = (reverse ? keys.reverse() : keys).find(
      (each) =>
        index.clustered ||
        intervals.some(({ start, end }) => compareKeys(start, each) <= 0 && compareKeys(each, end) < 0),
    );
    if (key !== undefined) return index.keyValues(document, key);
  }
  return Doc.EMPTY;
}

/** None if the documents stay as they are. */
export function compileShape(query: FindQuery, plan: Plan, scope: Scope): Reshape | undefined {
  const { filter, sort, projection, returnKey, showRecordId, withSortKey } = query;
  if (!(projection || returnKey || showRecordId || withSortKey)) return undefined;
  const projected = projection && compileFindProjection(projection, parseFilter(filter), scope);
  const mayGrow = projected !== undefined && projected.computedPaths.length > 0;
  const scans = returnKey ? scansIn(plan).filter((scan) => !isCollectionScan(scan)) : undefined;
  const body = (document: Doc): Doc => (scans ? keyMetBy(scans, document) : (projected?.apply(document) ?? document));
  // Documents are stored by key and have no record number, so the hash of the `_id` stands in for one.
  const result = showRecordId
    ? (document: Doc): Doc => body(document).with("$recordId", hashValue(document.get("_id") ?? null))
    : body;
  if (!withSortKey || sort === undefined) return { apply: result, mayGrow };
  const order = compileSort(parseSort(sort), scope.collation);
  return { apply: (document) => Doc.fromFields(SORTED_NAMES, [order.values(document), result(document)]), mayGrow };
}
