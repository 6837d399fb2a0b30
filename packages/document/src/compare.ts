import { BsonType, rankOfType } from "./bson-type.ts";
import { compareBytes } from "./bytes.ts";
import type { Doc } from "./doc.ts";
import { compareNumbers } from "./exact-number.ts";
import { BsonSymbol } from "./scalars.ts";
import { type Boxed, isNumeric, type Numeric, typeOf, type Value } from "./value.ts";

/** A collation's order of strings. It applies to values at any depth, never to field names. */
export type StringComparator = (a: string, b: string) => number;

/** Code point order, which is the order of UTF-8 bytes. JavaScript's `<` differs above U+FFFF. */
export function compareStrings(a: string, b: string): number {
  if (a === b) return 0;
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i))
      return (a.codePointAt(i) as number) < (b.codePointAt(i) as number) ? -1 : 1;
  }
  return a.length < b.length ? -1 : 1;
}

/** A value's place in the order of types. A missing value ranks with BSON's undefined. */
export function rankOf(value: Value | undefined): number {
  return value === undefined ? 0 : rankOfType(typeOf(value));
}

function compareDocuments(a: Doc, b: Doc, strings: StringComparator): number {
  const [left, right] = [a.values, b.values];
  const shared = Math.min(left.length, right.length);
  for (let i = 0; i < shared; i++) {
    const order =
      Math.sign(rankOf(left[i]) - rankOf(right[i])) ||
      compareStrings(a.names[i], b.names[i]) ||
      compare(left[i], right[i], strings);
    if (order !== 0) return order;
  }
  return Math.sign(left.length - right.length);
}

function compareArrays(a: readonly Value[], b: readonly Value[], strings: StringComparator): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const order = compare(a[i], b[i], strings);
    if (order !== 0) return order;
  }
  return Math.sign(a.length - b.length);
}

function compareSameType(a: Boxed, other: Value, strings: StringComparator): number {
  switch (a.type) {
    case BsonType.Object:
      return compareDocuments(a, other as Doc, strings);
    case BsonType.Date: {
      const b = other as typeof a;
      return a.ms < b.ms ? -1 : a.ms > b.ms ? 1 : 0;
    }
    case BsonType.ObjectId:
      return compareBytes(a.bytes, (other as typeof a).bytes);
    case BsonType.Binary: {
      const b = other as typeof a;
      return Math.sign(a.bytes.length - b.bytes.length || a.subtype - b.subtype) || compareBytes(a.bytes, b.bytes);
    }
    case BsonType.Timestamp: {
      const b = other as typeof a;
      return Math.sign(a.seconds - b.seconds || a.increment - b.increment);
    }
    case BsonType.Regex: {
      const b = other as typeof a;
      return compareStrings(a.pattern, b.pattern) || compareStrings(a.flags, b.flags);
    }
    case BsonType.JavaScript:
      return compareStrings(a.code, (other as typeof a).code);
    case BsonType.JavaScriptWithScope: {
      const b = other as typeof a;
      return compareStrings(a.code, b.code) || compareDocuments(a.scope, b.scope, compareStrings);
    }
    case BsonType.DbPointer: {
      const b = other as typeof a;
      return (
        Math.sign(Buffer.byteLength(a.namespace) - Buffer.byteLength(b.namespace)) ||
        compareStrings(a.namespace, b.namespace) ||
        compareBytes(a.id.bytes, b.id.bytes)
      );
    }
    default:
      return 0;
  }
}

/** BSON's total order: -1, 0 or 1. */
export function compare(
  a: Value | undefined,
  b: Value | undefined,
  strings: StringComparator = compareStrings,
): number {
  if (typeof a === "number" && typeof b === "number") return a < b ? -1 : a > b ? 1 : 0;
  if (typeof a === "string" && typeof b === "string") return Math.sign(strings(a, b));
  const ranks = rankOf(a) - rankOf(b);
  if (ranks !== 0) return ranks < 0 ? -1 : 1;
  if (a === undefined || b === undefined || a === null) return 0;
  if (isNumeric(a)) return compareNumbers(a, b as Numeric);
  if (typeof a === "string" || a instanceof BsonSymbol) {
    return Math.sign(strings(typeof a === "string" ? a : a.text, b instanceof BsonSymbol ? b.text : (b as string)));
  }
  if (typeof a === "boolean") return Number(a) - Number(b);
  return Array.isArray(a) ? compareArrays(a, b as Value[], strings) : compareSameType(a, b, strings);
}

export function equals(a: Value | undefined, b: Value | undefined, strings?: StringComparator): boolean {
  return a === b || compare(a, b, strings) === 0;
}
