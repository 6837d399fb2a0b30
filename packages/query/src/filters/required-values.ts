// A long `$all` is many equalities on one path. One by one, each would search the same array.
import { Doc, identityOf, readValue, type Value } from "@sherd/document";
import type { Scope } from "../scope.ts";
import { type Filter, isPlainValue } from "./filter.ts";
import { PathWalker } from "./path-walker.ts";

const LEAST_LISTED = 8;

type Equality = Filter & { readonly path: string; readonly value: Value };

/** Null also matches what is missing, and an array also matches a whole array. */
function isListable(filter: Filter): filter is Equality {
  return filter.kind === "$eq" && (filter.value instanceof Doc || isPlainValue(filter.value));
}

/** Whether the path reaches every one of the values, in a single walk. */
function compileList(path: string, values: readonly Value[], scope: Scope): (doc: Doc) => boolean {
  const { stringKey } = scope;
  const required = new Set(values.map((value) => identityOf(value, stringKey)));
  const met = new Set<string>();
  const completes = (value: Value | undefined): boolean => {
    if (value === undefined) return false;
    scope.spend(1);
    const identity = identityOf(value, stringKey);
    return required.has(identity) && met.add(identity).size === required.size;
  };
  const inBytes = (bytes: Buffer, type: number, at: number): boolean => completes(readValue(bytes, type, at));
  const walker = new PathWalker(path, completes, inBytes, { elements: true, whole: undefined });
  return (doc) => {
    if (met.size > 0) met.clear();
    return walker.matches(doc);
  };
}

/** Of conditions that must all hold: a test for each path that has many equalities, and the conditions that are left. */
export function compileLists(
  conjuncts: readonly Filter[],
  scope: Scope,
): { tests: ((doc: Doc) => boolean)[]; others: readonly Filter[] } {
  const byPath = new Map<string, Value[]>();
  for (const { path, value } of conjuncts.filter(isListable)) {
    if (byPath.has(path)) byPath.get(path)?.push(value);
    else byPath.set(path, [value]);
  }
  for (const [path, values] of byPath) if (values.length < LEAST_LISTED) byPath.delete(path);
  return {
    tests: [...byPath].map(([path, values]) => compileList(path, values, scope)),
    others: conjuncts.filter((each) => !(isListable(each) && byPath.has(each.path))),
  };
}
