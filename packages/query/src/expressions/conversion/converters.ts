/** What converts to each type. */
import {
  Binary,
  BsonDate,
  BsonType,
  Decimal,
  Double,
  isNumeric,
  ObjectId,
  toNumber,
  type Value,
} from "@sherd/document";
import { exactInt32, isZero, toDecimal, wholePart } from "../../numbers/index.ts";
import { doubleText, parseDecimal, parseDouble, parseInt64 } from "../../numbers/text.ts";
import { instantIn } from "../coercion.ts";
import { isoText } from "../dates/formatting.ts";
import { readFreeDate } from "../dates/parsing.ts";
import { UTC } from "../dates/time-zone.ts";
import { boundedText } from "../limits.ts";
import { isTruthy } from "../result.ts";
import {
  type BinaryFormat,
  type ByteOrder,
  binaryOfNumber,
  binaryOfText,
  doubleOfBinary,
  integerOfBinary,
  textOfBinary,
} from "./binary.ts";

/** The choices for binary data. They are functions, since a conversion that needs none does not check them. */
export interface BinaryOptions {
  format(): BinaryFormat;
  byteOrder(): ByteOrder;
  subtype(): number;
}

/** Gives nothing if the value has no form in the type. */
type Converter = (value: Value, options: BinaryOptions) => Value | undefined;

function integerOf(value: Value, options: BinaryOptions, maxBytes: number): bigint | undefined {
  if (isNumeric(value)) return wholePart(value);
  if (typeof value === "string") return parseInt64(value);
  if (typeof value === "boolean") return BigInt(value);
  return value instanceof Binary ? integerOfBinary(value, options.byteOrder(), maxBytes) : undefined;
}

function doubleOf(value: Value, options: BinaryOptions): number | undefined {
  if (value instanceof Decimal && value.parts.kind === "finite" && !isZero(value)) {
    const nearest = value.toNumber();
    return nearest !== 0 && Number.isFinite(nearest) ? nearest : undefined;
  }
  if (isNumeric(value)) return toNumber(value);
  if (typeof value === "string") return parseDouble(value);
  if (typeof value === "boolean") return Number(value);
  if (value instanceof BsonDate) return Number(value.ms);
  return value instanceof Binary ? doubleOfBinary(value, options.byteOrder()) : undefined;
}

function decimalOf(value: Value): Decimal | undefined {
  if (isNumeric(value)) return toDecimal(value);
  if (typeof value === "string") return parseDecimal(value);
  if (typeof value === "boolean") return toDecimal(Number(value));
  return value instanceof BsonDate ? toDecimal(value.ms) : undefined;
}

function instantOf(value: Value): bigint | undefined {
  if (typeof value === "string") return readFreeDate(value, UTC);
  return isNumeric(value) && typeof value !== "number" ? wholePart(value) : instantIn(value);
}

function stringOf(value: Value, options: BinaryOptions): string | undefined {
  if (value instanceof Double) return doubleText(value.value);
  if (value instanceof BsonDate) return isoText(value.ms);
  if (value instanceof Binary) return wrap(textOfBinary(value, options.format()), boundedText);
  return typeof value !== "object" || value instanceof Decimal || value instanceof ObjectId
    ? value.toString()
    : undefined;
}

function objectIdOf(value: Value): ObjectId | undefined {
  if (value instanceof ObjectId) return value;
  return typeof value === "string" ? ObjectId.fromHex(value) : undefined;
}

function binaryOf(value: Value, options: BinaryOptions): Binary | undefined {
  const subtype = options.subtype();
  if (value instanceof Binary) return value.subtype === subtype ? value : undefined;
  if (typeof value === "string") return binaryOfText(value, options.format(), subtype);
  return binaryOfNumber(value, options.byteOrder(), subtype);
}

function wrap<From, To>(value: From | undefined, box: (value: From) => To): To | undefined {
  return value === undefined ? undefined : box(value);
}

export const CONVERTERS: Partial<Record<number, Converter>> = {
  [BsonType.Boolean]: isTruthy,
  [BsonType.Int32]: (value, options) => (typeof value === "number" ? value : exactInt32(integerOf(value, options, 4))),
  [BsonType.Int64]: (value, options) => (value instanceof BsonDate ? value.ms : integerOf(value, options, 8)),
  [BsonType.Double]: (value, options) => wrap(doubleOf(value, options), (number) => new Double(number)),
  [BsonType.Decimal]: decimalOf,
  [BsonType.Date]: (value) => wrap(instantOf(value), (ms) => new BsonDate(ms)),
  [BsonType.String]: stringOf,
  [BsonType.ObjectId]: objectIdOf,
  [BsonType.Binary]: binaryOf,
};
