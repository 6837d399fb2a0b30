import { Code, compareStrings, describe, SherdError } from "@sherd/document";
import { positionOf, splitPath } from "../paths.ts";
import type { Modifier } from "./modifier.ts";

export type UpdateNode = UpdateTree | Modifier;

export function isElementsStep(step: string): boolean {
  return step.startsWith("$[") && step.endsWith("]");
}

/** `$`, `$[]` or `$[name]`. */
export function isPositional(step: string): boolean {
  return step === "$" || isElementsStep(step);
}

export function parseUpdatePath(path: string): string[] {
  const steps = splitPath(path);
  if (steps.includes(""))
    throw new SherdError(Code.EmptyFieldName, `The update path ${describe(path)} has an empty part.`);
  if (!path.includes("$")) return steps;
  if (isPositional(steps[0]))
    throw new SherdError(Code.BadValue, `In ${describe(path)}, ${steps[0]} must follow the path of an array.`);
  if (steps.indexOf("$") !== steps.lastIndexOf("$")) {
    throw new SherdError(
      Code.BadValue,
      `The path ${describe(path)} has more than one $. Use array filters for nested arrays.`,
    );
  }
  return steps;
}

export function blockedPath(steps: readonly string[]): SherdError {
  const parent = describe(steps.slice(0, -1).join("."));
  return new SherdError(
    Code.PathNotViable,
    `${parent} is no document, so it cannot have the field ${describe(steps.at(-1) ?? "")}.`,
  );
}

export function conflictAt(steps: readonly string[], code = Code.ConflictingUpdateOperators): SherdError {
  return new SherdError(
    code,
    `The update would create a conflict at ${describe(steps.join("."))}: more than one value is given for it or a field in it.`,
  );
}

/** The order in which an update adds fields: by name, and by number among numbers. */
export function compareFieldNames(a: string, b: string): number {
  const [first, second] = [positionOf(a), positionOf(b)];
  return (first >= 0 && second >= 0 ? first - second : 0) || compareStrings(a, b);
}

/** The paths of an update, merged by their common parts. None may lie within another. */
export class UpdateTree {
  readonly children = new Map<string, UpdateNode>();
  /** The children are `$[]` and `$[name]`, not fields. */
  selectsElements = false;

  add(steps: readonly string[], modifier: Modifier, conflictCode?: Code): void {
    let branch: UpdateTree = this;
    for (let depth = 0; depth < steps.length; depth++) {
      const step = steps[depth];
      const selectsElements = isElementsStep(step);
      if (branch.children.size > 0 && branch.selectsElements !== selectsElements)
        throw conflictAt(steps.slice(0, depth), conflictCode);
      branch.selectsElements = selectsElements;
      const isLast = depth === steps.length - 1;
      const present = branch.children.get(step);
      if (present && (isLast || !(present instanceof UpdateTree)))
        throw conflictAt(steps.slice(0, depth + 1), conflictCode);
      const child = present ?? (isLast ? modifier : new UpdateTree());
      branch.children.set(step, child);
      if (child instanceof UpdateTree) branch = child;
    }
  }
}
