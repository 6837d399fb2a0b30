import { Decimal, Double, fitsInt64, isNumeric, type Numeric, toNumber, type Value } from "@sherd/document";
import {
  DECIMAL_NAN,
  decimalInfinity,
  digitCount,
  dropDigits,
  nearestDecimal,
  PRECISION,
  type Rounding,
  tenTo,
} from "./decimal.ts";

/** Every decimal of this many digits survives a trip through a double. */
const DOUBLE_DIGITS = 15;

/** An int32 if the integer fits one, else an int64. */
export function narrowed(whole: bigint): number | bigint {
  return BigInt.asIntN(32, whole) === whole ? Number(whole) : whole;
}

export function isInteger(value: Value | undefined): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

export function isZero(value: Numeric): boolean {
  if (!(value instanceof Decimal)) return toNumber(value) === 0;
  const { kind, coefficient } = value.parts;
  return kind === "finite" && coefficient === 0n;
}

export function isNotANumber(value: Value | undefined): boolean {
  return value instanceof Double ? Number.isNaN(value.value) : value instanceof Decimal && value.parts.kind === "nan";
}

export function isFiniteNumber(value: Numeric): boolean {
  return value instanceof Decimal ? value.parts.kind === "finite" : Number.isFinite(toNumber(value));
}

export function doubleOrNull(value: number | null): Double | null {
  return value === null ? null : new Double(value);
}

/** A double's own binary value in decimal, rounded only if it needs more than `precision` digits. */
export function decimalOfDouble(value: number, precision = PRECISION): Decimal {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? DECIMAL_NAN : decimalInfinity(value < 0);
  let [scaled, doublings] = [Math.abs(value), 0];
  for (; !Number.isInteger(scaled); doublings++) scaled *= 2;
  const coefficient = BigInt(scaled) * 5n ** BigInt(doublings);
  const padding = precision < PRECISION && value !== 0 ? Math.max(0, precision - digitCount(coefficient)) : 0;
  return nearestDecimal(
    value < 0 || Object.is(value, -0),
    coefficient * tenTo(padding),
    -doublings - padding,
    precision,
  );
}

/** A double gives exactly 15 digits, so that 0.1 is one tenth and not its binary neighbour. */
export function toDecimal(value: Numeric): Decimal {
  if (value instanceof Decimal) return value;
  if (value instanceof Double) return decimalOfDouble(value.value, DOUBLE_DIGITS);
  return nearestDecimal(value < 0, BigInt(value < 0 ? -value : value), 0);
}

function wholeOfDecimal(value: Decimal, rounding: Rounding): bigint | undefined {
  const { kind, negative, coefficient, exponent } = value.parts;
  if (kind !== "finite") return undefined;
  const whole =
    exponent < 0
      ? dropDigits(coefficient, -exponent, negative, rounding)
      : coefficient * tenTo(Math.min(exponent, PRECISION));
  return negative ? -whole : whole;
}

/** The number without its fraction, if that fits an int64. `decimalRounding` applies to decimals only. */
export function wholePart(value: Numeric, decimalRounding: Rounding = "towardZero"): bigint | undefined {
  if (isInteger(value)) return BigInt(value);
  let whole: bigint | undefined;
  if (value instanceof Decimal) whole = wholeOfDecimal(value, decimalRounding);
  else if (Number.isFinite(value.value)) whole = BigInt(Math.trunc(value.value));
  return whole !== undefined && fitsInt64(whole) ? whole : undefined;
}

/** The value as an int64, if it is a number of any type that equals one. */
export function exactInt64(value: Value | undefined): bigint | undefined {
  if (!isNumeric(value) || (value instanceof Double && !Number.isInteger(value.value))) return undefined;
  const whole = wholePart(value, "up");
  return value instanceof Decimal && whole !== wholePart(value, "down") ? undefined : whole;
}

/** The value as an int32, if it is a number of any type that equals one. */
export function exactInt32(value: Value | undefined): number | undefined {
  if (typeof value === "number") return value;
  const whole = exactInt64(value);
  return whole !== undefined && BigInt.asIntN(32, whole) === whole ? Number(whole) : undefined;
}
