// One cell into one value.
import { BsonDate, ObjectId, SherdError, type Value } from "@sherd/document";
import { parseLenientJson } from "../json/json-records.ts";
import { BOOLEAN, cleanCell, NO_VALUE } from "./column-profile.ts";
import { parseDate, serialDate, withCentury } from "./dates.ts";
import { plainNumber, toNumeric } from "./numbers.ts";
import type { ColumnType, DateOrder, DecimalMark } from "./settings.ts";

export interface ColumnFormat {
  readonly type: ColumnType;
  /** The header declares the type, so text is kept to the letter but for a guarding apostrophe, and `null` is null. */
  readonly isExact: boolean;
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  /** Takes the place of the reader that `type` would have. */
  readonly reader?: { readonly expected: string; readonly read: ReadCell } | undefined;
}

export const INVALID: unique symbol = Symbol("invalid");

/** Gives nothing for an empty cell. */
export type ReadCell = (cell: string) => Value | undefined | typeof INVALID;

/** Drops what only a chosen type lets a number have: a currency or unit, and leading zeros. */
function bareNumber(text: string): string {
  return text.replace(/^(-?)\p{Sc} ?|\s?[\p{Sc}%]$|\s[\p{L}°/]{1,4}$/gu, "$1").replace(/^([+-]?)0+(?=\d)/, "$1");
}

function readJson(text: string): Value | undefined {
  try {
    return parseLenientJson(text);
  } catch (error) {
    if (error instanceof SherdError) return undefined;
    throw error;
  }
}

function converter({ type, mark, order }: ColumnFormat): (text: string) => Value | undefined {
  switch (type) {
    case "string":
      return (text) => text;
    case "json":
      return readJson;
    case "bool":
      return (text) => (BOOLEAN.test(text) || /^(yes|no|[01ynft])$/i.test(text) ? /^[ty1]/i.test(text) : undefined);
    case "objectId":
      return (text) => {
        const hex = /^(?:ObjectId\("?)?([0-9a-f]{24})(?:"?\))?$/i.exec(text)?.[1];
        return hex === undefined ? undefined : ObjectId.fromHex(hex);
      };
    case "date":
      return (text) => {
        const ms = parseDate(withCentury(text), order) ?? serialDate(Number(plainNumber(text, mark)));
        return ms === undefined ? undefined : BsonDate.of(ms);
      };
    default:
      return (text) => {
        const plain = plainNumber(text, mark) ?? plainNumber(bareNumber(text), mark);
        return plain === undefined ? undefined : toNumeric(plain, type);
      };
  }
}

export function cellReader(format: ColumnFormat): ReadCell {
  const { type, isExact, reader } = format;
  if (reader !== undefined) return reader.read;
  if (type === "string" && isExact)
    return (cell) => (cell === "" ? undefined : cell === "null" ? null : cell[0] === "'" ? cell.slice(1) : cell);
  const convert = converter(format);
  return (cell) => {
    const text = type === "json" ? cell.trim() : cleanCell(cell);
    if (text === "") return undefined;
    if (type !== "string" && NO_VALUE.test(text)) return null;
    const value = convert(text);
    return value === undefined ? INVALID : value;
  };
}
