// Which fields stages read, and reading and writing at a path without entering arrays.
import { Doc, readText, readValue, skipCString, skipValue, type Value } from "@sherd/document";
import type { Dependencies } from "../expressions/index.ts";
import type { Batches } from "./host.ts";

/** Top-level field names; undefined stands for all of them. */
export type Fields = ReadonlySet<string> | undefined;

export const NO_FIELDS: Fields = new Set();

export function topField(path: string): string {
  const dot = path.indexOf(".");
  return dot < 0 ? path : path.slice(0, dot);
}

/** The field that an expression such as `"$name"` reads, if it is no more than a top-level field. */
export function fieldNamedBy(expression: Value | undefined): string | undefined {
  return typeof expression === "string" && /^\$[^$.]+$/.test(expression) ? expression.slice(1) : undefined;
}

/** Undefined `paths` stand for all. */
export function withPaths(fields: Fields, paths: readonly string[] | undefined): Fields {
  if (fields === undefined || paths === undefined) return undefined;
  const all = new Set(fields);
  for (const path of paths) all.add(topField(path));
  return all;
}

export function withReadsOf(fields: Fields, expressions: readonly Dependencies[]): Fields {
  if (fields === undefined) return undefined;
  const all = new Set(fields);
  for (const { paths, readsWholeDocument } of expressions) {
    if (readsWholeDocument) return undefined;
    for (const path of paths) all.add(topField(path));
  }
  return all;
}

/** The document with only these fields, in the order that it has them. */
export function pickFields(document: Doc, fields: Fields): Doc {
  if (fields === undefined) return document;
  const { source } = document;
  if (source === undefined) return Doc.fromEntries(document.entries().filter(([name]) => fields.has(name)));
  const names: string[] = [];
  const values: Value[] = [];
  for (let at = document.offset + 4; source[at] !== 0 && names.length < fields.size; ) {
    const type = source[at];
    const valueStart = skipCString(source, at + 1);
    const name = readText(source, at + 1, valueStart - 1);
    if (fields.has(name) && !names.includes(name)) {
      names.push(name);
      values.push(readValue(source, type, valueStart));
    }
    at = skipValue(source, type, valueStart);
  }
  return Doc.fromFields(names, values);
}

export async function* narrowed(input: Batches, fields: Fields): AsyncGenerator<Doc[]> {
  for await (const batch of input) yield batch.map((document) => pickFields(document, fields));
}

export function valueAt(document: Doc, steps: readonly string[]): Value | undefined {
  let value = document.get(steps[0]);
  for (let at = 1; at < steps.length; at++) value = value instanceof Doc ? value.get(steps[at]) : undefined;
  return value;
}

/** Whatever is in the way is replaced by a document. A missing value removes the field. */
export function withValueAt(document: Doc, steps: readonly string[], value: Value | undefined, from = 0): Doc {
  if (from === steps.length - 1) return document.with(steps[from], value);
  const child = document.get(steps[from]);
  return document.with(steps[from], withValueAt(child instanceof Doc ? child : Doc.EMPTY, steps, value, from + 1));
}
