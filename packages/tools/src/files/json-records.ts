// Documents from a JSON array, from NDJSON, or from indented documents one after another.
import { Doc, describe, fitsInt64, JsonError, parseJson, SherdError, type Value } from "@sherd/document";
import type { SourceRecord } from "./formats.ts";
import { JsonSplitter, type Piece } from "./json-splitter.ts";
import { LINE_END, type TextFile } from "./text-file.ts";

/** A comment, or the fence around text that was copied from Markdown. */
const REMARK = /^\s*(\/\/|#|```)/;
const STRING_OR_LIBERTY =
  /"[^"\\]*(?:\\.[^"\\]*)*"|\/\/.*|,(?=\s*(?:\/\/.*[\r\n]\s*)*[}\]])|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

/** Spells out what Python and people write although JSON forbids it, and integers that only a decimal holds. */
function toStrictJson(text: string): string {
  return text.replace(STRING_OR_LIBERTY, (token) => {
    if (token[0] === '"') return token;
    if (token[0] === "/" || token === ",") return "";
    if (!/\d/.test(token)) return `{"$numberDouble":"${token}"}`;
    const isPastInt64 = /^-?\d{19,}$/.test(token) && !fitsInt64(BigInt(token));
    return isPastInt64 ? `{"$numberDecimal":"${token}"}` : token;
  });
}

/** Extended JSON, in which no integer is rounded. */
export function parseLenientJson(text: string): Value {
  try {
    if (!/[:,[\s-]\d{19}/.test(text)) return parseJson(text);
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
  }
  return parseJson(toStrictJson(text));
}

function toRecord({ line, text }: Piece): SourceRecord {
  try {
    const value = parseLenientJson(text);
    if (value instanceof Doc) return { position: line, document: value };
    return { position: line, problem: `${describe(value)} is not a document` };
  } catch (error) {
    if (!(error instanceof SherdError)) throw error;
    if (!(error instanceof JsonError)) return { position: line, problem: error.message };
    const linesBefore = toStrictJson(text).slice(0, error.position).split(LINE_END).length - 1;
    return { position: line + linesBefore, problem: error.message.replace(/ at character \d+/, "") };
  }
}

function toRecords(pieces: Piece[]): SourceRecord[] {
  return pieces.filter(({ text }) => text[0] === "{" || !REMARK.test(text)).map(toRecord);
}

function firstLines(head: string): string[] {
  return head.split(LINE_END, 100).filter((line) => line.trim() !== "" && !REMARK.test(line));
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
