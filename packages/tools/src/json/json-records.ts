// Documents from a JSON array, from NDJSON, or from indented documents one after another.
import { Code, Doc, describe, fitsInt64, JsonError, parseJson, SherdError, type Value } from "@sherd/document";
import type { SourceRecord } from "../files/formats.ts";
import { LINE_END, type TextFile } from "../files/text-file.ts";
import { JsonSplitter, type Piece } from "./json-splitter.ts";
import { parseShellJson } from "./shell-json.ts";

/** A comment, or the fence around text that was copied from Markdown. */
const REMARK = /^\s*(\/\/|\/\*|#|```)/;
const LONG_INTEGERS = /[:,[\s](-?\d{19,40})/g;
/** The wrappers of Extended JSON version 1 that are no error in version 2, but plain documents. */
const VERSION_1_WRAPPER = /"\$(options|type)"/;

function isPlainJson(text: string): boolean {
  if (VERSION_1_WRAPPER.test(text)) return false;
  return !/\d{19}/.test(text) || [...text.matchAll(LONG_INTEGERS)].every(([, digits]) => fitsInt64(BigInt(digits)));
}

/** Extended JSON of either version, or the shell's notation. No integer is rounded. */
export function parseLenientJson(text: string): Value {
  let strictError: SherdError | undefined;
  try {
    if (isPlainJson(text)) return parseJson(text);
  } catch (error) {
    if (!(error instanceof SherdError) || error.code !== Code.FailedToParse) throw error;
    strictError = error;
  }
  try {
    return parseShellJson(text);
  } catch (error) {
    // The parser that came further has found the real mistake.
    const isStrict =
      error instanceof JsonError && strictError instanceof JsonError && strictError.position > error.position;
    throw isStrict ? strictError : error;
  }
}

function toRecord({ line, text }: Piece): SourceRecord {
  try {
    const value = parseLenientJson(text);
    if (value instanceof Doc) return { position: line, document: value };
    return { position: line, problem: `${describe(value)} is not a document` };
  } catch (error) {
    if (!(error instanceof SherdError)) throw error;
    if (!(error instanceof JsonError)) return { position: line, problem: error.message };
    const linesBefore = text.slice(0, error.position).split(LINE_END).length - 1;
    return { position: line + linesBefore, problem: error.message.replace(/ at character \d+/, "") };
  }
}

function toRecords(pieces: Piece[]): SourceRecord[] {
  return pieces.filter(({ text }) => text[0] === "{" || !REMARK.test(text)).map(toRecord);
}

function firstLines(head: string): string[] {
  return head
    .replace(/^\/\*[\s\S]{0,2000}?\*\/ */gm, "")
    .split(LINE_END, 100)
    .filter((line) => line.trim() !== "" && !REMARK.test(line));
}

export function looksLikeJson(head: string): boolean {
  return /^\s*(\{|\[\s*([{\]]|$))/.test(firstLines(head)[0] ?? "");
}

function hasOneDocumentALine(head: string): boolean {
  const lines = firstLines(head);
  const isWhole = (line: string): boolean => /^\{.*\},?\s*$/s.test(line);
  return (
    !/^\s*\[|[{[]\s*$/.test(lines[0] ?? "") &&
    lines.filter(isWhole).length * 2 >= lines.length &&
    !/^\s+"/.test(lines[1] ?? "")
  );
}

/** Positions are lines. */
export async function* jsonRecords(file: TextFile): AsyncGenerator<SourceRecord[]> {
  const splitter = new JsonSplitter(hasOneDocumentALine(await file.head()));
  for await (const text of file.chunks()) {
    yield toRecords(splitter.push(text));
    if (splitter.fault !== undefined) break;
  }
  yield toRecords(splitter.end());
  if (splitter.fault !== undefined) yield [splitter.fault];
}
