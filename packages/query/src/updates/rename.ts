import { Code, Doc, describe, SherdError, type Value } from "@sherd/document";
import { isWithin, positionOf } from "../paths.ts";
import { UNSET } from "./field-operators.ts";
import { wrongOperand } from "./modifier.ts";
import { blockedPath, isPositional, parseUpdatePath, type UpdateTree } from "./update-tree.ts";

/** A rename is an unset of the old path and a write of what it held to the new one. */
export function addRename(tree: UpdateTree, from: string, to: Value): void {
  if (typeof to !== "string") throw wrongOperand("$rename", "the new path as a string", to);
  if (to.includes("\0")) throw new SherdError(9867600, "The new path of $rename cannot contain a NUL byte.");
  const [source, destination] = [parseUpdatePath(from), parseUpdatePath(to)];
  if (isWithin(from, to) || isWithin(to, from)) {
    throw new SherdError(
      Code.BadValue,
      `$rename needs separate paths, but ${describe(from)} and ${describe(to)} overlap.`,
    );
  }
  if (source.some(isPositional) || destination.some(isPositional)) {
    throw new SherdError(Code.BadValue, "$rename cannot use $, $[] or array filters.");
  }
  tree.add(destination, {
    modify(current, { doc }) {
      const { value, crossesArray, blockedAt } = follow(doc, source);
      if (blockedAt !== undefined) throw blockedPath(source.slice(0, blockedAt + 1));
      if (value === undefined) return current;
      if (crossesArray || follow(doc, destination).crossesArray) {
        throw new SherdError(Code.BadValue, `$rename cannot move ${describe(from)} out of or into an array.`);
      }
      if (to === "_id" && current !== undefined)
        throw new SherdError(Code.ImmutableField, "$rename cannot replace _id.");
      return value;
    },
  });
  tree.add(source, UNSET);
}

function follow(doc: Doc, steps: readonly string[]): { value?: Value; crossesArray: boolean; blockedAt?: number } {
  let value: Value | undefined = doc;
  let crossesArray = false;
  for (let depth = 0; depth < steps.length && value !== undefined; depth++) {
    crossesArray ||= Array.isArray(value);
    if (value instanceof Doc) value = value.get(steps[depth]);
    else if (Array.isArray(value) && positionOf(steps[depth]) >= 0) value = value[positionOf(steps[depth])];
    else return { crossesArray, blockedAt: depth };
  }
  return { value, crossesArray };
}
