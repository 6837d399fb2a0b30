// Reads the values of keys in place; key.ts writes them. `flip` is 0xff for a descending value, and otherwise 0.
import { BsonType, rankOfType, TYPES_BY_NAME } from "./bson-type.ts";
import { copyOf, readText } from "./bytes.ts";
import { Decimal } from "./decimal.ts";
import { Doc } from "./doc.ts";
import { COEFFICIENT_DIGITS, END, ESCAPE, TAG_OFFSET } from "./key.ts";
import {
  Binary,
  BsonDate,
  BsonSymbol,
  DbPointer,
  Double,
  JavaScript,
  JavaScriptWithScope,
  MAX_KEY,
  MIN_KEY,
  ObjectId,
  Regex,
  Timestamp,
  UNDEFINED,
} from "./scalars.ts";
import type { Value } from "./value.ts";

/** The type that stands for each tag: a double for all numbers, and a string for a symbol too. */
const TYPE_OF_TAG = new Uint8Array(256);
for (const type of [...TYPES_BY_NAME.values()].reverse()) TYPE_OF_TAG[rankOfType(type) + TAG_OFFSET] = type;

const DOUBLE_BYTES = 9;
const DIGITS_BYTES = 2 + COEFFICIENT_DIGITS / 2;
const FLOAT = new Float64Array(1);
const FLOAT_BYTES = new Uint8Array(FLOAT.buffer);
const LONG = new BigInt64Array(FLOAT.buffer);

/** Where the value that starts at `at` ends. */
export function skipKeyValue(bytes: Uint8Array, at: number, flip: number): number {
  return skipUntagged(bytes, bytes[at] ^ flip, at + 1, flip);
}

function skipUntagged(bytes: Uint8Array, tag: number, start: number, flip: number): number {
  let at = start;
  switch (TYPE_OF_TAG[tag]) {
    case BsonType.Double:
      return at + DOUBLE_BYTES + ((bytes[at + DOUBLE_BYTES - 1] ^ flip) === 0 ? 0 : DIGITS_BYTES);
    case BsonType.String:
    case BsonType.JavaScript:
      return skipString(bytes, at, flip);
    case BsonType.ObjectId:
      return at + 12;
    case BsonType.Date:
    case BsonType.Timestamp:
      return at + 8;
    case BsonType.Boolean:
      return at + 1;
    case BsonType.Binary:
      return at + 5 + uint32At(bytes, at, flip);
    case BsonType.DbPointer:
      return at + 16 + uint32At(bytes, at, flip);
    case BsonType.Regex:
      return skipString(bytes, skipString(bytes, at, flip), flip);
    case BsonType.Array:
      while ((bytes[at] ^ flip) !== END) at = skipKeyValue(bytes, at, flip);
      return at + 1;
    case BsonType.Object:
      return skipFields(bytes, at, flip);
    case BsonType.JavaScriptWithScope:
      return skipFields(bytes, skipString(bytes, at, flip), flip);
    default:
      return at;
  }
}

function skipString(bytes: Uint8Array, start: number, flip: number): number {
  let at = start;
  while (at < bytes.length && bytes[at] !== (END ^ flip)) at++;
  return at + 1;
}

function skipFields(bytes: Uint8Array, start: number, flip: number): number {
  let at = start;
  while ((bytes[at] ^ flip) !== END) at = skipUntagged(bytes, bytes[at] ^ flip, skipString(bytes, at + 1, flip), flip);
  return at + 1;
}

function uint32At(bytes: Uint8Array, at: number, flip: number): number {
  let value = 0;
  for (let i = 0; i < 4; i++) value = value * 256 + (bytes[at + i] ^ flip);
  return value;
}

/**
 * A value that equals the one in `bytes[start, end)`, and shares no memory with it. A key does not keep the type of a
 * number, so this gives an int32 if one holds it, else a double, else a decimal. A symbol comes back as a string.
 */
export function readKeyValue(bytes: Buffer, start: number, end: number, flip: number): Value {
  if (flip === 0) return readUntagged(bytes, bytes[start], start + 1, end);
  const upright = Buffer.allocUnsafe(end - start);
  for (let i = start; i < end; i++) upright[i - start] = bytes[i] ^ flip;
  return readUntagged(upright, upright[0], 1, upright.length);
}

/** Whether `readKeyValue` gives a value back as it is, bit for bit. It does not look into documents and arrays. */
export function keepsTypeInKey(value: Value | undefined): boolean {
  if (typeof value !== "object") return typeof value !== "bigint";
  if (value instanceof Double) return (value.value | 0) !== value.value && !Number.isNaN(value.value);
  return !(value instanceof Decimal || value instanceof BsonSymbol || value instanceof JavaScriptWithScope);
}

function readUntagged(bytes: Buffer, tag: number, at: number, end: number): Value {
  switch (TYPE_OF_TAG[tag]) {
    case BsonType.Double:
      return end - at === DOUBLE_BYTES ? readDouble(bytes, at) : readDigits(bytes, at);
    case BsonType.String:
      return readString(bytes, at, end);
    case BsonType.ObjectId:
      return new ObjectId(copyOf(bytes, at, end));
    case BsonType.Date:
      return new BsonDate(readBiasedInt64(bytes, at));
    case BsonType.Boolean:
      return bytes[at] === 1;
    case BsonType.Timestamp:
      return new Timestamp(bytes.readUInt32BE(at), bytes.readUInt32BE(at + 4));
    case BsonType.Binary:
      return new Binary(bytes[at + 4], copyOf(bytes, at + 5, end));
    case BsonType.DbPointer:
      return new DbPointer(readText(bytes, at + 4, end - 12), new ObjectId(copyOf(bytes, end - 12, end)));
    case BsonType.JavaScript:
      return new JavaScript(readString(bytes, at, end));
    case BsonType.Regex: {
      const middle = skipString(bytes, at, 0);
      return new Regex(readString(bytes, at, middle), readString(bytes, middle, end));
    }
    case BsonType.JavaScriptWithScope: {
      const middle = skipString(bytes, at, 0);
      return new JavaScriptWithScope(readString(bytes, at, middle), readFields(bytes, middle));
    }
    case BsonType.Object:
      return readFields(bytes, at);
    case BsonType.Array:
      return readItems(bytes, at);
    case BsonType.MinKey:
      return MIN_KEY;
    case BsonType.MaxKey:
      return MAX_KEY;
    default:
      return TYPE_OF_TAG[tag] === BsonType.Null ? null : UNDEFINED;
  }
}

function readBiasedInt64(bytes: Buffer, at: number): bigint {
  for (let i = 0; i < 8; i++) FLOAT_BYTES[7 - i] = bytes[at + i];
  FLOAT_BYTES[7] ^= 0x80;
  return LONG[0];
}

function readDouble(bytes: Buffer, at: number): number | Double {
  const flip = bytes[at] < 0x80 ? 0xff : 0;
  for (let i = 0; i < 8; i++) FLOAT_BYTES[7 - i] = bytes[at + i] ^ flip;
  if (flip === 0) FLOAT_BYTES[7] ^= 0x80;
  const value = FLOAT[0];
  return (value | 0) === value ? value | 0 : new Double(value);
}

function readDigits(bytes: Buffer, at: number): Decimal {
  const negative = bytes[at] < 0x80;
  const tail = Buffer.from(bytes.subarray(at + DOUBLE_BYTES, at + DOUBLE_BYTES + DIGITS_BYTES));
  if (negative) for (let i = 0; i < tail.length; i++) tail[i] ^= 0xff;
  const digits = tail.toString("hex", 2).replace(/0+$/, "");
  return Decimal.parse(`${negative ? "-" : ""}${digits}E${tail.readUInt16BE(0) - 0x8000 - digits.length}`);
}

function readString(bytes: Buffer, start: number, end: number): string {
  let at = start;
  while (bytes[at] > ESCAPE) at++;
  if (at === end - 1) return readText(bytes, start, at);
  const plain = Buffer.allocUnsafe(end - start);
  let length = 0;
  for (at = start; at < end - 1; at++) plain[length++] = bytes[at] === ESCAPE ? bytes[++at] - 1 : bytes[at];
  return plain.toString("utf8", 0, length);
}

function readFields(bytes: Buffer, start: number): Doc {
  const entries: [string, Value][] = [];
  for (let at = start; bytes[at] !== END; ) {
    const valueAt = skipString(bytes, at + 1, 0);
    const end = skipUntagged(bytes, bytes[at], valueAt, 0);
    entries.push([readString(bytes, at + 1, valueAt), readUntagged(bytes, bytes[at], valueAt, end)]);
    at = end;
  }
  return Doc.fromEntries(entries);
}

function readItems(bytes: Buffer, start: number): Value[] {
  const items: Value[] = [];
  for (let at = start; bytes[at] !== END; ) {
    const end = skipKeyValue(bytes, at, 0);
    items.push(readUntagged(bytes, bytes[at], at + 1, end));
    at = end;
  }
  return items;
}
