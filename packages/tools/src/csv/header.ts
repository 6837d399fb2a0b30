// Column names. `a.b` is a nested field, `a:int` and `a.int32()` declare a type, and `"a.b":int` is a name taken to the letter.
import { Doc, describe, MAX_STORED_DEPTH, parseJson, type Value } from "@sherd/document";
import { note } from "../terminal/terminal.ts";
import { COLUMN_TYPES, type ColumnType } from "./settings.ts";
import { isTypedHeading, parseTypedHeading, type TypedHeading } from "./typed-heading.ts";

export interface Heading {
  /** As flags and messages name the column. */
  readonly name: string;
  readonly path: readonly string[];
  readonly declared: ColumnType | undefined;
  readonly reader?: TypedHeading["reader"];
  readonly isUnnamed: boolean;
}

/** Gives a row's document from the values of its columns. */
export type Assemble = (values: readonly (Value | undefined)[]) => Doc;

const DECLARATION = new RegExp(`^(.+):(${COLUMN_TYPES.join("|")})$`, "s");
const PLAIN_PART = /^[\p{L}_][\p{L}\p{N}_ ()/%-]*(?<! )$/u;
const LITERAL_PATH = /^"(?:[^"\\]|\\.)*"(?:\."(?:[^"\\]|\\.)*")*$/s;

export function declaresType(cell: string): boolean {
  return DECLARATION.test(cell) || isTypedHeading(cell.trim());
}

/** The header cell that `parseHeader` reads back as this path. An odd name always shows its type. */
export function formatHeading(path: readonly string[], type: ColumnType, mustDeclare: boolean): string {
  if (path.every((part) => PLAIN_PART.test(part) && part === part.normalize()) && !isTypedHeading(path.join(".")))
    return mustDeclare ? `${path.join(".")}:${type}` : path.join(".");
  const escaped = (mark: string): string => `\\u00${mark.charCodeAt(0).toString(16)}`;
  return `${path.map((part) => JSON.stringify(part).replace(/[,;|]/g, escaped)).join(".")}:${type}`;
}

function parseHeading(cell: string, index: number): Heading {
  const typed = parseTypedHeading(cell.trim());
  const [, text = typed?.name ?? cell.trim(), declared = typed?.type] = DECLARATION.exec(cell.trim()) ?? [];
  const heading = { declared: declared as ColumnType | undefined, reader: typed?.reader, isUnnamed: text === "" };
  if (declared !== undefined && LITERAL_PATH.test(text)) {
    const path = (text.match(/"(?:[^"\\]|\\.)*"/gs) ?? []).map((part) => parseJson(part) as string);
    return { ...heading, name: path.join("."), path };
  }
  const name = text.replace(/^"(.*)"$/s, "$1").normalize() || `field${index + 1}`;
  const parts = name.split(".");
  // "No." and "Avg. price" are names, not paths.
  return { ...heading, name, path: parts.every((part) => /^\S(.*\S)?$/s.test(part)) ? parts : [name] };
}

export function parseHeader(cells: readonly string[]): Heading[] {
  const headings = cells.map(parseHeading);
  const keyOf = (path: readonly string[]): string => JSON.stringify(path);
  const leaves = new Set(headings.map(({ path }) => keyOf(path)));
  const taken = new Set<string>();
  return headings.map((heading) => {
    let { name, path } = heading;
    if (name.includes("\0") || path.length > MAX_STORED_DEPTH)
      throw new Error(`${describe(name)} cannot be a field's name`);
    if (path.some((_, length) => leaves.has(keyOf(path.slice(0, length))))) path = [name];
    for (let copy = 2; taken.has(keyOf(path)); copy++) {
      name = `${heading.name}_${copy}`;
      path = [name];
    }
    if (name !== heading.name)
      note(`another column is named ${describe(heading.name)} too, and is stored as ${describe(name)}`);
    taken.add(keyOf(path));
    return { ...heading, name, path };
  });
}

/** Missing values are left out, and so are embedded documents with none. */
export function assembler(paths: readonly (readonly [column: number, path: readonly string[]])[]): Assemble {
  const groups = new Map<string, [number, readonly string[]][]>();
  for (const [column, [name, ...rest]] of paths) groups.set(name, [...(groups.get(name) ?? []), [column, rest]]);
  const fields = [...groups].map(([name, group]) => {
    const [[column, rest]] = group;
    return { name, column, embedded: rest.length > 0 ? assembler(group) : undefined };
  });
  return (row) => {
    const names: string[] = [];
    const values: Value[] = [];
    for (const { name, column, embedded } of fields) {
      const value = embedded ? embedded(row) : row[column];
      if (value === undefined || (embedded && (value as Doc).isEmpty)) continue;
      names.push(name);
      values.push(value);
    }
    return Doc.fromFields(names, values);
  };
}
