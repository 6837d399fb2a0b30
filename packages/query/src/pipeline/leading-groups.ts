// Finds the stages that a skip scan can serve.
import type { Doc, Value } from "@sherd/document";
import type { Groups } from "../planner/request.ts";
import { parseSort, type SortField } from "../sorting/sort.ts";
import type { Stage } from "./stage.ts";

const STORED_ORDER: readonly SortField[] = [{ path: "_id", descending: false }];

function reversed(order: readonly SortField[]): SortField[] {
  return order.map(({ path, descending }) => ({ path, descending: !descending }));
}

/** The order whose first document in a group gives an accumulator's result, if there is one. */
function decidingOrder(accumulator: Value, inputOrder: readonly SortField[]): readonly SortField[] | undefined {
  const [[name, argument]] = (accumulator as Doc).entries();
  if (name === "$first" || name === "$last") return name === "$first" ? inputOrder : reversed(inputOrder);
  if (name !== "$top" && name !== "$bottom") return undefined;
  const order = parseSort((argument as Doc).get("sortBy") as Doc);
  return name === "$top" ? order : reversed(order);
}

/** What a stage needs of its input, if that is one document for each value of a field. `sort` is the stage before it. */
export function groupsFor({ bson }: Stage, sort: Doc | undefined): Groups | undefined {
  const [[name, spec]] = bson.entries();
  if (name === "$_distinctValues") return { paths: [spec as string], order: [], byElements: true };
  if (name !== "$group") return undefined;
  const key = (spec as Doc).get("_id");
  if (typeof key !== "string" || !/^\$[^$]/.test(key)) return undefined;
  const inputOrder = sort === undefined ? STORED_ORDER : parseSort(sort);
  const orders = (spec as Doc)
    .entries()
    .flatMap(([field, value]) => (field === "_id" ? [] : [decidingOrder(value, inputOrder)]));
  const [order = []] = orders;
  if (orders.some((other) => other === undefined || JSON.stringify(other) !== JSON.stringify(order))) return undefined;
  return { paths: [key.slice(1)], order, byElements: false };
}
