import { BsonType } from "./bson-type.ts";
import { Doc } from "./doc.ts";
import { OLD_BINARY_SUBTYPE } from "./scalars.ts";
import type { Boxed, Value } from "./value.ts";

/** `relaxed` writes numbers and dates as people read them; `canonical` keeps every type. */
export type JsonMode = "relaxed" | "canonical";

const LAST_ISO_DATE_MS = 253_402_300_799_999n;
const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const quote = JSON.stringify;

function formatDouble(value: number, mode: JsonMode): string {
  const shortest = Object.is(value, -0) ? "-0" : String(value);
  const text = /^-?\d+$/.test(shortest) ? `${shortest}.0` : shortest;
  return mode === "relaxed" && Number.isFinite(value) ? text : `{"$numberDouble":"${text}"}`;
}

function formatDocument({ names, values }: Doc, mode: JsonMode): string {
  let text = "{";
  for (let i = 0; i < names.length; i++) text += `${i > 0 ? "," : ""}${quote(names[i])}:${formatJson(values[i], mode)}`;
  return `${text}}`;
}

function formatBoxed(value: Boxed, mode: JsonMode): string {
  switch (value.type) {
    case BsonType.Object:
      return formatDocument(value, mode);
    case BsonType.Double:
      return formatDouble(value.value, mode);
    case BsonType.ObjectId:
      return `{"$oid":"${value}"}`;
    case BsonType.Decimal:
      return `{"$numberDecimal":"${value}"}`;
    case BsonType.Date:
      return mode === "relaxed" && value.ms >= 0n && value.ms <= LAST_ISO_DATE_MS
        ? `{"$date":"${new Date(Number(value.ms)).toISOString().replace(".000Z", "Z")}"}`
        : `{"$date":{"$numberLong":"${value.ms}"}}`;
    case BsonType.Binary: {
      const base64 = value.bytes.toString("base64", value.subtype === OLD_BINARY_SUBTYPE ? 4 : 0);
      return `{"$binary":{"base64":"${base64}","subType":"${value.subtype.toString(16).padStart(2, "0")}"}}`;
    }
    case BsonType.Timestamp:
      return `{"$timestamp":{"t":${value.seconds},"i":${value.increment}}}`;
    case BsonType.Regex:
      return `{"$regularExpression":{"pattern":${quote(value.pattern)},"options":${quote(value.flags)}}}`;
    case BsonType.Symbol:
      return `{"$symbol":${quote(value.text)}}`;
    case BsonType.JavaScript:
      return `{"$code":${quote(value.code)}}`;
    case BsonType.JavaScriptWithScope:
      return `{"$code":${quote(value.code)},"$scope":${formatDocument(value.scope, mode)}}`;
    case BsonType.DbPointer:
      return `{"$dbPointer":{"$ref":${quote(value.namespace)},"$id":{"$oid":"${value.id}"}}}`;
    case BsonType.MinKey:
      return '{"$minKey":1}';
    case BsonType.MaxKey:
      return '{"$maxKey":1}';
    case BsonType.Undefined:
      return '{"$undefined":true}';
  }
}

/** Extended JSON. An int64 that a double cannot hold is wrapped in both modes, since most readers would round it. */
export function formatJson(value: Value, mode: JsonMode = "relaxed"): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "number") return mode === "relaxed" ? String(value) : `{"$numberInt":"${value}"}`;
  if (typeof value === "bigint") {
    return mode === "relaxed" && value >= -MAX_SAFE && value <= MAX_SAFE ? String(value) : `{"$numberLong":"${value}"}`;
  }
  if (value === null || typeof value === "boolean") return String(value);
  return Array.isArray(value) ? `[${value.map((item) => formatJson(item, mode)).join(",")}]` : formatBoxed(value, mode);
}

const DESCRIBED_LENGTH = 200;

/** The start of a value: each part takes a character at least, so those past the budget would never show. */
function abridged(value: Value, budget: { parts: number }): Value {
  budget.parts--;
  if (typeof value === "string") return value.slice(0, DESCRIBED_LENGTH);
  if (!(Array.isArray(value) || value instanceof Doc)) return value;
  const kept: Value[] = [];
  for (const child of Array.isArray(value) ? value : value.values) {
    if (budget.parts <= 0) break;
    kept.push(abridged(child, budget));
  }
  return Array.isArray(value) ? kept : Doc.fromFields(value.names.slice(0, kept.length), kept);
}

/** A value as an error message shows it: short, on one line. */
export function describe(value: Value | undefined): string {
  const text = value === undefined ? "missing" : formatJson(abridged(value, { parts: DESCRIBED_LENGTH }));
  return text.length > DESCRIBED_LENGTH ? `${text.slice(0, DESCRIBED_LENGTH).toWellFormed()}…` : text;
}
