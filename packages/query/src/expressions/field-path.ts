import { Doc, describe, SherdError, type Value } from "@sherd/document";
import { isDbRefField, splitPath } from "../paths.ts";
import type { Evaluate, Result } from "./result.ts";

/** Refuses a name that cannot be one step of a path in a pipeline. */
export function checkFieldName(name: string): void {
  if (name === "") throw new SherdError(15998, "A field name in a path cannot be empty");
  if (name[0] === "$" && !isDbRefField(name)) {
    throw new SherdError(16410, `The field name ${describe(name)} starts with $: reach it with $getField or $setField`);
  }
  if (name.includes("\0")) throw new SherdError(16411, "A field name cannot contain a NUL character");
  if (name.includes(".")) {
    throw new SherdError(16412, `The field name ${describe(name)} contains a dot: nest documents, or use $setField`);
  }
}

/** The steps of a dotted path, given without its leading `$`. */
export function parseFieldPath(path: string): string[] {
  if (path === "") throw new SherdError(40352, "A field path cannot be empty");
  if (path.endsWith(".")) throw new SherdError(40353, `The field path ${describe(path)} cannot end in a dot`);
  const steps = splitPath(path);
  for (const step of steps) checkFieldName(step);
  return steps;
}

/** Follows the steps from `from` on. An array gives the array of what its documents give; a step is never an index. */
export function followPath(start: Result, steps: readonly string[], from: number): Result {
  let value = start;
  for (let at = from; at < steps.length; at++) {
    if (value instanceof Doc) value = value.get(steps[at]);
    else return Array.isArray(value) ? followInElements(value, steps, at) : undefined;
  }
  return value;
}

function followInElements(elements: readonly Value[], steps: readonly string[], from: number): Value[] {
  const found: Value[] = [];
  for (const element of elements) {
    const value = element instanceof Doc ? followPath(element, steps, from) : undefined;
    if (value !== undefined) found.push(value);
  }
  return found;
}

/** Reads a path as the expression `"$a.b"` does. */
export function compileFieldPath(steps: readonly string[]): Evaluate {
  const [name] = steps;
  return steps.length === 1 ? (root) => root.get(name) : (root) => followPath(root, steps, 0);
}
