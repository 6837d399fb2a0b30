// Which sorts the order of an index's entries can serve.
import { BsonType, rankOfType } from "@sherd/document";
import { type Collation, sameCollation } from "../collation/collation.ts";
import { bracket, EVERYTHING, overlaps } from "../indexes/value-ranges.ts";
import type { SortField } from "../sorting/sort.ts";
import { isSingleValue } from "./bounded-scan.ts";
import type { KeyColumn, KeyOrder } from "./plan.ts";

const COLLATED_VALUES = [BsonType.String, BsonType.Object, BsonType.Array].map((type) => bracket(rankOfType(type)));

function isOrdered(
  { hashed, holdsArrays, owner, ranges }: KeyColumn,
  collation: Collation | undefined,
  ordersArrays: boolean,
): boolean {
  if (hashed || (holdsArrays && !ordersArrays)) return false;
  return owner.ordersStrings(collation) || !overlaps(ranges, COLLATED_VALUES);
}

/** An array sorts by its first element in the sort's order. A scan meets that one first, if it meets all of them. */
export function meetsAllElements(columns: readonly KeyColumn[]): boolean {
  return columns.every(
    ({ holdsArrays, ranges, owner }) =>
      !holdsArrays ||
      (ranges === EVERYTHING && !owner.description.sparse && !owner.fields.some(({ positional }) => positional)),
  );
}

/** Whether entries have the same key in this column exactly if the query finds their values equal. */
export function tellsValuesApart({ hashed, owner, ranges }: KeyColumn, collation: Collation | undefined): boolean {
  return !hashed && (sameCollation(collation, owner.collation) || !overlaps(ranges, COLLATED_VALUES));
}

/**
 * The way to scan that gives the sort's order, if there is one. The caller looks only at entries that agree in the first
 * `fixed` columns. With `ordersArrays`, a document counts where the scan first meets it.
 */
export function scanDirection(
  sort: readonly SortField[],
  columns: readonly KeyColumn[],
  collation: Collation | undefined,
  fixed: number,
  ordersArrays: boolean,
): "forward" | "backward" | undefined {
  const isConstant = (column: KeyColumn, at: number): boolean => at < fixed || isSingleValue(column.ranges);
  const settles = (column: KeyColumn, at: number): boolean =>
    isConstant(column, at) && !column.holdsArrays && tellsValuesApart(column, collation);
  let isBackward: boolean | undefined;
  let next = 0;
  for (const { path, descending } of sort) {
    if (columns.some((column, at) => column.path === path && settles(column, at))) continue;
    while (next < columns.length && isConstant(columns[next], next)) next++;
    const column = columns[next++];
    if (column?.path !== path || !isOrdered(column, collation, ordersArrays)) return undefined;
    isBackward ??= descending !== column.descending;
    if (isBackward !== (descending !== column.descending)) return undefined;
  }
  return isBackward ? "backward" : "forward";
}

/** Where the sort's fields are in the keys, if all of them are. */
export function keyOrder(
  sort: readonly SortField[],
  columns: readonly KeyColumn[],
  collation: Collation | undefined,
  ordersArrays: boolean,
): KeyOrder | undefined {
  const parts = sort.map(({ path, descending }) => {
    const column = columns.findIndex((each) => each.path === path && isOrdered(each, collation, ordersArrays));
    return { column, isInverted: columns[column]?.descending !== descending };
  });
  return parts.some(({ column }) => column < 0) ? undefined : { columns, parts };
}
