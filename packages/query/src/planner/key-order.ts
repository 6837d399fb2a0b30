// Which sorts the order of an index's entries can serve.
import { BsonType, rankOfType } from "@sherd/document";
import { type Collation, sameCollation } from "../collation/collation.ts";
import { bracket, overlaps } from "../indexes/value-ranges.ts";
import type { SortField } from "../sorting/sort.ts";
import { isSingleValue } from "./bounded-scan.ts";
import type { KeyColumn, KeyOrder } from "./plan.ts";

const COLLATED_VALUES = [BsonType.String, BsonType.Object, BsonType.Array].map((type) => bracket(rankOfType(type)));

/** An array sorts by its least or greatest element, whichever of its keys a scan meets, so such a column has no order. */
function isOrdered({ hashed, holdsArrays, owner, ranges }: KeyColumn, collation: Collation | undefined): boolean {
  return !hashed && !holdsArrays && (owner.ordersStrings(collation) || !overlaps(ranges, COLLATED_VALUES));
}

/** Whether entries have the same key in this column exactly if the query finds their values equal. */
export function tellsValuesApart({ hashed, owner, ranges }: KeyColumn, collation: Collation | undefined): boolean {
  return !hashed && (sameCollation(collation, owner.collation) || !overlaps(ranges, COLLATED_VALUES));
}

/**
 * The way to scan that gives the sort's order, if there is one. The caller looks only at entries that agree in the first
 * `fixed` columns.
 */
export function scanDirection(
  sort: readonly SortField[],
  columns: readonly KeyColumn[],
  collation: Collation | undefined,
  fixed = 0,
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
    if (column?.path !== path || !isOrdered(column, collation)) return undefined;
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
): KeyOrder | undefined {
  const parts = sort.map(({ path, descending }) => {
    const column = columns.findIndex((each) => each.path === path && isOrdered(each, collation));
    return { column, isInverted: columns[column]?.descending !== descending };
  });
  return parts.some(({ column }) => column < 0) ? undefined : { columns, parts };
}
