// Ways to read a path that several operators share.
import { Doc, type Value } from "@sherd/document";
import { positionOf } from "./paths.ts";

/** The values at a path. Arrays on the way are entered, or indexed by a number, and one at the end gives its elements. */
export function valuesAt(value: Value | undefined, steps: readonly string[], from = 0): Value[] {
  if (from === steps.length) return Array.isArray(value) ? value : value === undefined ? [] : [value];
  if (value instanceof Doc) return valuesAt(value.get(steps[from]), steps, from + 1);
  if (!Array.isArray(value)) return [];
  const position = positionOf(steps[from]);
  if (position >= 0) return valuesAt(value[position], steps, from + 1);
  return value.flatMap((item) => (item instanceof Doc ? valuesAt(item, steps, from) : []));
}

/** What an array's element sorts by. Unlike a query's sort, this takes an array as one value, or indexes it by a number. */
export function sortValueAt(element: Value, steps: readonly string[]): Value {
  if (steps.length > 0 && !(element instanceof Doc)) return null;
  let value: Value | undefined = element;
  for (const name of steps)
    value = value instanceof Doc ? value.get(name) : Array.isArray(value) ? value[positionOf(name)] : undefined;
  return value ?? null;
}
