/** The loose readings that older operators give to arguments of other types. `$convert` has rules of its own. */
import {
  BsonDate,
  BsonSymbol,
  Decimal,
  Double,
  isNumeric,
  JavaScript,
  type Numeric,
  ObjectId,
  Timestamp,
  type Value,
} from "@sherd/document";
import { wholePart } from "../numbers/index.ts";
import { shortDoubleText } from "../numbers/text.ts";
import type { Call } from "./call.ts";
import { compileDateWriter, isoText } from "./dates/formatting.ts";
import { UTC } from "./dates/time-zone.ts";
import { isNullish, type Result } from "./result.ts";

const MIN_INT64 = -(2n ** 63n);

/** A double is cut and must fit. A decimal is rounded, and if it does not fit it counts as the least int64. */
export function coerceToInt64(value: Numeric, call: Call, role: string): bigint {
  const whole = wholePart(value, "halfEven") ?? (value instanceof Decimal ? MIN_INT64 : undefined);
  if (whole === undefined) throw call.mismatch(value, 31109, "a number within 64 bits", role);
  return whole;
}

/** The time that a date, a timestamp or an ObjectId holds, in milliseconds. */
export function instantIn(value: Value): bigint | undefined {
  if (value instanceof BsonDate) return value.ms;
  if (value instanceof Timestamp) return BigInt(value.seconds * 1000);
  return value instanceof ObjectId ? BigInt(value.bytes.readInt32BE(0) * 1000) : undefined;
}

export function coerceToInstant(value: Value, call: Call, code: number, role: string): bigint {
  const instant = instantIn(value);
  if (instant === undefined) throw call.mismatch(value, code, "a date, a timestamp or an ObjectId", role);
  return instant;
}

const writeTimestamp = compileDateWriter("%b %d %H:%M:%S");

export function coerceToString(value: Result, call: Call): string {
  if (isNullish(value)) return "";
  if (value instanceof Double) return shortDoubleText(value.value);
  if (isNumeric(value)) return value.toString();
  if (value instanceof BsonDate) return isoText(value.ms);
  if (value instanceof BsonSymbol) return value.text;
  if (value instanceof JavaScript) return value.code;
  if (!(value instanceof Timestamp)) return call.string(value, 16007);
  const time = writeTimestamp(UTC.wallClock(BigInt(value.seconds * 1000)));
  return `${time.replace(/(?<=^... )0/, " ")}:${value.increment}`;
}
