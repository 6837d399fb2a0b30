import { BsonType, type Code, Doc, findElementByText, SherdError, UNDEFINED, type Value } from "@sherd/document";
import { positionOf } from "../paths.ts";

/** One value for each path; undefined where the path leads nowhere. */
export type Tuple = (Value | undefined)[];

/** The value at the end of a path, or the first array on the way there. */
export function valueOrArrayOn(doc: Doc, path: readonly string[]): Value | undefined {
  let value = doc.get(path[0]);
  for (let depth = 1; depth < path.length && !Array.isArray(value); depth++) {
    value = value instanceof Doc ? value.get(path[depth]) : undefined;
  }
  return value;
}

export function hasArrayOn(doc: Doc, path: readonly string[]): boolean {
  const { source } = doc;
  if (source === undefined || path.length > 1) return Array.isArray(valueOrArrayOn(doc, path));
  const at = findElementByText(source, doc.offset, path[0]);
  return at >= 0 && source[at] === BsonType.Array;
}

/** The tuple of a document with no array on any of the paths, else undefined. */
export function plainTuple(doc: Doc, paths: readonly (readonly string[])[]): Tuple | undefined {
  const tuple: Tuple = new Array(paths.length);
  for (let field = 0; field < paths.length; field++) {
    const value = valueOrArrayOn(doc, paths[field]);
    if (Array.isArray(value)) return undefined;
    tuple[field] = value;
  }
  return tuple;
}

/** How far one path has been followed. */
interface Cursor {
  field: number;
  depth: number;
  value: Value | undefined;
}

/**
 * The tuples that a document has in an index or a sort: one for each element of an array on the paths. Paths through
 * one array move together, and paths through different arrays are refused, so tuples never outnumber elements.
 */
export class KeyTuples {
  readonly tuples: Tuple[] = [];
  readonly #paths: readonly (readonly string[])[];
  readonly #parallelArraysCode: Code;

  constructor(doc: Doc, paths: readonly (readonly string[])[], parallelArraysCode: Code) {
    this.#paths = paths;
    this.#parallelArraysCode = parallelArraysCode;
    this.#expand(
      paths.map((_, field) => ({ field, depth: 0, value: doc })),
      new Array(paths.length),
    );
  }

  #expand(cursors: Cursor[], known: Tuple): void {
    const tuple = known.slice();
    const open = cursors.filter((cursor) => {
      const isAtArray = this.#advance(cursor);
      if (!isAtArray) tuple[cursor.field] = cursor.value;
      return isAtArray;
    });
    if (open.length === 0) {
      this.tuples.push(tuple);
      return;
    }
    const prefixes =
      open.length > 1 ? open.map(({ field, depth }) => this.#paths[field].slice(0, depth).join(".")) : [];
    const other = prefixes.find((prefix) => prefix !== prefixes[0]);
    if (other !== undefined) {
      throw new SherdError(
        this.#parallelArraysCode,
        `${prefixes[0]} and ${other} are both arrays; one key can span only one.`,
      );
    }
    const array = open[0].value as Value[];
    for (const item of array.length > 0 ? array : [UNDEFINED]) {
      const deeper: Cursor[] = [];
      for (const { field, depth } of open) {
        if (depth === this.#paths[field].length) tuple[field] = item;
        else deeper.push({ field, depth, value: item instanceof Doc ? item : undefined });
      }
      this.#expand(deeper, tuple);
    }
  }

  /** Follows a path to its end, or to an array that must be expanded, and says whether it is the latter. */
  #advance(cursor: Cursor): boolean {
    const path = this.#paths[cursor.field];
    let isElement = false;
    for (; cursor.depth < path.length; cursor.depth++) {
      const { value } = cursor;
      const name = path[cursor.depth];
      isElement = Array.isArray(value);
      if (!Array.isArray(value)) {
        cursor.value = value instanceof Doc ? value.get(name) : undefined;
        continue;
      }
      cursor.value = value[positionOf(name)];
      if (cursor.value === undefined) {
        cursor.value = value;
        return true;
      }
      if (value.some((item) => item instanceof Doc && item.has(name))) {
        throw new SherdError(16746, `In ${path.join(".")}, ${name} names both an array position and a field.`);
      }
    }
    return !isElement && Array.isArray(cursor.value);
  }
}
