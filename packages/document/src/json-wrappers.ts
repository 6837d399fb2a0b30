// Extended JSON's type wrappers, such as {"$oid": …}. Query operators that look alike ($regex, $type) stay documents.
import { Decimal } from "./decimal.ts";
import { Doc } from "./doc.ts";
import { Code, SherdError } from "./errors.ts";
import { describe } from "./json-format.ts";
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

/** Gives nothing if the wrapper is malformed. */
type Unwrap = (inner: Value, wrapper: Doc) => Value | undefined;

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d))?$/;

function matches(value: Value | undefined, pattern: RegExp): value is string {
  return typeof value === "string" && pattern.test(value);
}

function pair(value: Value, first: string, second: string): (Value | undefined)[] {
  return value instanceof Doc && value.size === 2 ? [value.get(first), value.get(second)] : [];
}

function signedInteger(text: Value, bits: number): bigint | undefined {
  return matches(text, /^-?\d{1,20}$/) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
}

function isUint32(value: Value | undefined): value is number | bigint {
  return (typeof value === "number" || typeof value === "bigint") && value >= 0 && value <= 0xffff_ffff;
}

function unwrapDate(inner: Value): Value | undefined {
  if (typeof inner === "number" || typeof inner === "bigint") return new BsonDate(BigInt(inner));
  if (!matches(inner, ISO_DATE) || Number.isNaN(Date.parse(inner))) return undefined;
  // Date.parse carries 30 February over into March.
  const day = inner.slice(0, 10);
  return new Date(day).toISOString().startsWith(day) ? BsonDate.of(Date.parse(inner)) : undefined;
}

function unwrapBinary(inner: Value, wrapper: Doc): Value | undefined {
  const [base64, type] = wrapper.size === 1 ? pair(inner, "base64", "subType") : pair(wrapper, "$binary", "$type");
  if (!matches(base64, /^[A-Za-z0-9+/]*={0,2}$/) || !matches(type, /^[0-9a-f]{1,2}$/i)) return undefined;
  return Binary.of(Number.parseInt(type, 16), Buffer.from(base64, "base64"));
}

function unwrapCode(code: Value, wrapper: Doc): Value | undefined {
  if (typeof code !== "string") return undefined;
  if (wrapper.size === 1) return new JavaScript(code);
  const [, scope] = pair(wrapper, "$code", "$scope");
  return scope instanceof Doc ? new JavaScriptWithScope(code, scope) : undefined;
}

function unwrapDecimal(text: Value): Value | undefined {
  try {
    return typeof text === "string" ? Decimal.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

const WRAPPERS: ReadonlyMap<string, Unwrap> = new Map<string, Unwrap>([
  ["$oid", (hex) => (typeof hex === "string" ? ObjectId.fromHex(hex) : undefined)],
  ["$date", unwrapDate],
  ["$numberInt", (text) => (signedInteger(text, 32) === undefined ? undefined : Number(text) | 0)],
  ["$numberLong", (text) => signedInteger(text, 64)],
  [
    "$numberDouble",
    (text) => (matches(text, /^(NaN|-?(Infinity|\d+(\.\d*)?([eE][+-]?\d+)?))$/) ? new Double(Number(text)) : undefined),
  ],
  ["$numberDecimal", unwrapDecimal],
  ["$binary", unwrapBinary],
  ["$uuid", (text) => (typeof text === "string" ? Binary.fromUuid(text) : undefined)],
  [
    "$timestamp",
    (inner) => {
      const [seconds, increment] = pair(inner, "t", "i");
      return isUint32(seconds) && isUint32(increment) ? new Timestamp(Number(seconds), Number(increment)) : undefined;
    },
  ],
  [
    "$regularExpression",
    (inner) => {
      const [pattern, flags] = pair(inner, "pattern", "options");
      if (typeof pattern !== "string" || typeof flags !== "string" || (pattern + flags).includes("\0"))
        return undefined;
      return new Regex(pattern, [...flags].sort().join(""));
    },
  ],
  ["$symbol", (text) => (typeof text === "string" ? new BsonSymbol(text) : undefined)],
  ["$code", unwrapCode],
  [
    "$dbPointer",
    (inner) => {
      const [namespace, id] = pair(inner, "$ref", "$id");
      return typeof namespace === "string" && id instanceof ObjectId ? new DbPointer(namespace, id) : undefined;
    },
  ],
  ["$minKey", (one) => (one === 1 ? MIN_KEY : undefined)],
  ["$maxKey", (one) => (one === 1 ? MAX_KEY : undefined)],
  ["$undefined", (flag) => (flag === true ? UNDEFINED : undefined)],
]);

/** The value that a JSON object stands for. */
export function unwrap(object: Doc): Value {
  const name = object.names[0];
  const convert = name?.charCodeAt(0) === 0x24 ? WRAPPERS.get(name) : undefined;
  if (convert === undefined) return object;
  const fits = object.size === 1 || name === "$binary" || name === "$code";
  const value = fits ? convert(object.values[0], object) : undefined;
  if (value === undefined) throw new SherdError(Code.FailedToParse, `${describe(object)} is not a valid ${name}`);
  return value;
}
