// Column names that declare a type as mongoimport's --columnsHaveTypes does: `zip.string()`, `born.date(2006-01-02)`.
import { Binary, BsonDate, Double, describe, type Value } from "@sherd/document";
import { type ColumnFormat, INVALID, type ReadCell } from "./cells.ts";
import { NO_VALUE } from "./column-profile.ts";
import { dateReader, type Notation } from "./date-layouts.ts";
import { toNumeric } from "./numbers.ts";
import type { ColumnType } from "./settings.ts";

export interface TypedHeading {
  readonly name: string;
  readonly type: ColumnType;
  /** For a type whose cells are not read like those of `type`. */
  readonly reader?: ColumnFormat["reader"];
}

const TYPED_HEADING =
  /^(.+?)\.(auto|binary|boolean|date|date_go|date_ms|date_oracle|decimal|double|int32|int64|string) ?[(（](.*)[)）]$/is;
const PLAIN_TYPES: Readonly<Record<string, ColumnType>> = {
  boolean: "bool",
  decimal: "decimal",
  double: "double",
  int32: "int",
  int64: "long",
};
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

function fromBase32(text: string): Buffer {
  const bits = [...text.replace(/=/g, "")].map((digit) => BASE32.indexOf(digit).toString(2).padStart(5, "0")).join("");
  return Buffer.from((bits.match(/.{8}/g) ?? []).map((byte) => Number.parseInt(byte, 2)));
}

const DECODERS: ReadonlyMap<string, (text: string) => Buffer | false> = new Map([
  ["hex", (text: string) => text.length % 2 === 0 && /^[0-9a-f]+$/i.test(text) && Buffer.from(text, "hex")],
  ["base32", (text: string) => text.length % 8 === 0 && /^[A-Z2-7]+={0,6}$/.test(text) && fromBase32(text)],
  [
    "base64",
    (text: string) => text.length % 4 === 0 && /^[A-Z\d+/]+={0,2}$/i.test(text) && Buffer.from(text, "base64"),
  ],
]);

/** Each cell by itself: the narrowest number that it spells, or else text. */
function readAuto(cell: string): Value {
  if (!NUMBER.test(cell) || !Number.isFinite(Number(cell))) return cell;
  const whole = /^[+-]?\d{1,30}$/.test(cell) ? String(BigInt(cell)) : undefined;
  return (whole ? (toNumeric(whole, "int") ?? toNumeric(whole, "long")) : undefined) ?? new Double(Number(cell));
}

function unlessEmpty(convert: (text: string) => Value | undefined): ReadCell {
  return (cell) => (cell.trim() === "" ? undefined : (convert(cell.trim()) ?? (NO_VALUE.test(cell) ? null : INVALID)));
}

function readerOf(cell: string, type: string, argument: string): ReadCell {
  if (type === "binary") {
    const decode = DECODERS.get(argument.toLowerCase());
    if (decode === undefined) throw new Error(`the column ${describe(cell)} must name hex, base32 or base64`);
    return unlessEmpty((text) => {
      const bytes = decode(text);
      return bytes ? new Binary(0, bytes) : undefined;
    });
  }
  const readMs = dateReader(argument.replace(/\\(.)/g, "$1"), (type.split("_")[1] ?? "go") as Notation);
  if (readMs === undefined)
    throw new Error(
      `the layout of the column ${describe(cell)} has no year. Write it as date(2006-01-02), date_ms(yyyy-MM-dd) or date_oracle(YYYY-MM-DD)`,
    );
  return unlessEmpty((text) => {
    const ms = readMs(text);
    return ms === undefined ? undefined : BsonDate.of(ms);
  });
}

export function isTypedHeading(cell: string): boolean {
  return TYPED_HEADING.test(cell);
}

export function parseTypedHeading(cell: string): TypedHeading | undefined {
  const [, name, written, argument] = TYPED_HEADING.exec(cell) ?? [];
  if (name === undefined) return undefined;
  const type = written.toLowerCase();
  const withReader = (read: ReadCell): TypedHeading => ({
    name,
    type: "json",
    reader: { expected: `${type}(${argument})`, read },
  });
  if (type === "binary" || type.startsWith("date")) return withReader(readerOf(cell, type, argument));
  if (argument !== "") throw new Error(`the type of the column ${describe(cell)} takes no argument`);
  return type in PLAIN_TYPES
    ? { name, type: PLAIN_TYPES[type] }
    : withReader(type === "auto" ? readAuto : (text) => text);
}
