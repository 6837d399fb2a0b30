import { type BsonType, Doc, Regex, UNDEFINED, type Value } from "@sherd/document";
import type { NearQuery } from "../geo/geo-operators.ts";
import type { Region } from "../geo/regions.ts";
import type { Pattern } from "../regex/pattern.ts";
import type { TextQuery } from "../text/text-query.ts";

export type Comparison = "$eq" | "$gt" | "$gte" | "$lt" | "$lte";
export type BitTest = "$bitsAllSet" | "$bitsAllClear" | "$bitsAnySet" | "$bitsAnyClear";

export interface RegexOperand {
  readonly regex: Regex;
  readonly pattern: Pattern;
}

/** A condition on the values at a path. Inside an `elementValue`, paths are not followed: it tests the element. */
export type Leaf = { readonly path: string } & (
  | { readonly kind: Comparison; readonly value: Value }
  | { readonly kind: "in"; readonly values: readonly Value[]; readonly regexes: readonly RegexOperand[] }
  | ({ readonly kind: "regex" } & RegexOperand)
  | { readonly kind: "exists" }
  | { readonly kind: "type"; readonly types: ReadonlySet<BsonType> }
  | { readonly kind: "size"; readonly size: number }
  | { readonly kind: "mod"; readonly divisor: bigint; readonly remainder: bigint }
  | { readonly kind: "bits"; readonly test: BitTest; readonly mask: Uint8Array | readonly number[] }
  | { readonly kind: "geo"; readonly region: Region; readonly source: Buffer }
  | { readonly kind: "elementValue" | "elementFields"; readonly filter: Filter }
);

/** What a search matches depends on the index that answers it, so the planner sets `test` when it has chosen one. */
interface Search<Kind, Query> {
  readonly kind: Kind;
  readonly query: Query;
  test?: (doc: Doc, spend: (steps: number) => void) => boolean;
}
export type TextSearchFilter = Search<"text", TextQuery>;
export type NearSearch = Search<"near", NearQuery>;

/** An `and` of nothing is true, and an `or` of nothing is false. */
export type Filter =
  | Leaf
  | { readonly kind: "and" | "or"; readonly children: readonly Filter[] }
  | { readonly kind: "not"; readonly child: Filter }
  | { readonly kind: "expr"; readonly expression: Value }
  | { readonly kind: "schema"; readonly spec: Value }
  | { readonly kind: "sample"; readonly rate: number }
  | TextSearchFilter
  | NearSearch
  /** Always true. It asks the plan to give each document this metadata. */
  | { readonly kind: "metadata"; readonly names: readonly Value[] };

export const ALWAYS: Filter = { kind: "and", children: [] };
export const NEVER: Filter = { kind: "or", children: [] };

export function allOf(filters: readonly Filter[]): Filter {
  const isFlat = filters.length === 1 || !filters.some(({ kind }) => kind === "and");
  const children = isFlat ? filters : filters.flatMap(conjunctsOf);
  return children.length === 1 ? children[0] : { kind: "and", children };
}

/** Equalities on one path become an `in`, which an index and the positional operator can use. */
export function anyOf(filters: readonly Filter[]): Filter {
  const children = filters.flatMap((filter) => (filter.kind === "or" ? filter.children : filter));
  const [first] = children;
  if (children.length === 1) return first;
  if (first?.kind !== "$eq") return { kind: "or", children };
  const values: Value[] = [];
  for (const child of children) {
    if (child.kind !== "$eq" || child.path !== first.path || child.value instanceof Regex)
      return { kind: "or", children };
    values.push(child.value);
  }
  return { kind: "in", path: first.path, values, regexes: [] };
}

export function not(child: Filter): Filter {
  return { kind: "not", child };
}

/** The conditions that must all hold. */
export function conjunctsOf(filter: Filter): readonly Filter[] {
  return filter.kind === "and" ? filter.children : [filter];
}

/** Whether any node outside an `$elemMatch` passes a test. */
export function someCondition(filter: Filter, test: (node: Filter) => boolean): boolean {
  if (test(filter)) return true;
  if (filter.kind === "not") return someCondition(filter.child, test);
  return "children" in filter && filter.children.some((child) => someCondition(child, test));
}

/** The paths that a filter reads, or undefined if it may read anything. */
export function filterPaths(filter: Filter): string[] | undefined {
  const paths = new Set<string>();
  const readsAnything = someCondition(filter, (node) => {
    if ("path" in node) paths.add(node.path);
    return ["expr", "schema", "sample", "text", "near"].includes(node.kind);
  });
  return readsAnything ? undefined : [...paths];
}

/** Whether `{path: value}` is an equality that holds for just the documents with the value's key in an index. */
export function isPlainValue(value: Value | undefined): value is Value {
  if (typeof value !== "object") return value !== undefined;
  return !(
    value === null ||
    value === UNDEFINED ||
    value instanceof Doc ||
    value instanceof Regex ||
    Array.isArray(value)
  );
}

/** The value that the filter requires a path to equal, if it names one. */
export function equalityOn(filter: Filter, path: string): Value | undefined {
  if (filter.kind === "$eq") return filter.path === path ? filter.value : undefined;
  if (filter.kind !== "and") return undefined;
  for (const child of filter.children) if (child.kind === "$eq" && child.path === path) return child.value;
  return undefined;
}
