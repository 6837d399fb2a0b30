import { BsonType, nameOfType } from "./bson-type.ts";
import { Decimal } from "./decimal.ts";
import type { Doc } from "./doc.ts";
import {
  type Binary,
  type BsonDate,
  type BsonSymbol,
  type DbPointer,
  Double,
  type JavaScript,
  type JavaScriptWithScope,
  type Marker,
  type ObjectId,
  type Regex,
  type Timestamp,
} from "./scalars.ts";

/** The bytes of exactly one valid BSON document. */
export type Bson = Buffer & { readonly brand: "bson" };

/** int32, int64, double and decimal128. */
export type Numeric = number | bigint | Double | Decimal;

/** The values that name their own `type`. */
export type Boxed =
  | Double
  | Decimal
  | BsonDate
  | ObjectId
  | Binary
  | Regex
  | Timestamp
  | BsonSymbol
  | JavaScript
  | JavaScriptWithScope
  | DbPointer
  | Marker
  | Doc;

/** Any BSON value with its exact type. Values are never changed once they are shared, arrays included. */
export type Value = null | boolean | string | number | bigint | Boxed | Value[];

export function typeOf(value: Value): BsonType {
  if (typeof value === "number") return BsonType.Int32;
  if (typeof value === "string") return BsonType.String;
  if (typeof value === "object") {
    if (value === null) return BsonType.Null;
    return Array.isArray(value) ? BsonType.Array : value.type;
  }
  return typeof value === "boolean" ? BsonType.Boolean : BsonType.Int64;
}

/** The name that `$type` gives. */
export function typeName(value: Value | undefined): string {
  return value === undefined ? "missing" : nameOfType(typeOf(value));
}

export function isNumeric(value: Value | undefined): value is Numeric {
  return typeof value === "number" || value instanceof Double || typeof value === "bigint" || value instanceof Decimal;
}

/** The nearest double. */
export function toNumber(value: Numeric): number {
  if (typeof value === "number") return value;
  if (value instanceof Double) return value.value;
  return typeof value === "bigint" ? Number(value) : value.toNumber();
}

/** A count or a size as a value: int32 if it fits, else int64. */
export function integer(whole: number): number | bigint {
  return (whole | 0) === whole ? whole | 0 : BigInt(whole);
}

export function fitsInt64(whole: bigint): boolean {
  return BigInt.asIntN(64, whole) === whole;
}
