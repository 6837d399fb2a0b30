import { Code, MAX_VALUE_DEPTH, SherdError } from "@sherd/document";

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
  const components = path.split(".", MAX_VALUE_DEPTH + 1);
  if (components.length > MAX_VALUE_DEPTH) {
    throw new SherdError(Code.Overflow, `A field path can have at most ${MAX_VALUE_DEPTH} parts.`);
  }
  return components;
}

/** Whether `path` is `prefix` or lies under it. */
export function isWithin(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === ".");
}
