import { Code, describe, MAX_MESSAGE_DEPTH, SherdError } from "@sherd/document";

const DBREF_FIELDS = new Set(["$ref", "$id", "$db"]);

export function isOperatorName(name: string): boolean {
  return name.startsWith("$");
}

export function isDbRefField(name: string): boolean {
  return DBREF_FIELDS.has(name);
}

/** The array position that a path component names, or -1. */
export function positionOf(component: string): number {
  const first = component.charCodeAt(0);
  return first >= 0x30 && first <= 0x39 && /^(0|[1-9]\d*)$/.test(component) ? Number(component) : -1;
}

export function splitPath(path: string): string[] {
  if (!path.includes(".")) return [path];
  const components = path.split(".", MAX_MESSAGE_DEPTH + 1);
  if (components.length > MAX_MESSAGE_DEPTH) {
    throw new SherdError(Code.Overflow, `A field path can have at most ${MAX_MESSAGE_DEPTH} parts.`);
  }
  return components;
}

/** Splits a path that a sort or a projection names. These are stricter than filters. */
export function parseFieldPath(path: string): string[] {
  if (path === "") throw new SherdError(40352, "A field path cannot be empty.");
  if (path.endsWith(".")) throw new SherdError(40353, `The field path ${describe(path)} ends in a dot.`);
  const components = splitPath(path);
  for (const component of components) {
    if (component === "") throw new SherdError(15998, `The field path ${describe(path)} has an empty part.`);
    if (isOperatorName(component) && !isDbRefField(component)) {
      throw new SherdError(
        16410,
        `A part of the field path ${describe(path)} starts with $. Use $getField or $setField.`,
      );
    }
  }
  return components;
}

/** Whether `path` is `prefix` or lies under it. */
export function isWithin(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === ".");
}
