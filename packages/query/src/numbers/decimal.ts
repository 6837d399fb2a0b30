/**
 * IEEE 754 decimal128 arithmetic, rounding half to even. It works on coefficients and exponents, because the
 * standard fixes the trailing zeros of a result (1.5 × 2 is 3.0) and decimal.js does not keep them.
 */
import { Decimal, type DecimalParts } from "@sherd/document";

export const PRECISION = 34;
export const MIN_EXPONENT = -6176;
const MAX_EXPONENT = 6111;

export type Rounding = "halfEven" | "towardZero" | "up" | "down";

export const DECIMAL_NAN = Decimal.fromParts({ kind: "nan", negative: false, coefficient: 0n, exponent: 0 });

export function decimalInfinity(negative: boolean): Decimal {
  return Decimal.fromParts({ kind: "infinity", negative, coefficient: 0n, exponent: 0 });
}

const POWERS_OF_TEN = Array.from({ length: 4 * PRECISION }, (_, power) => 10n ** BigInt(power));

export function tenTo(power: number): bigint {
  return POWERS_OF_TEN[power] ?? 10n ** BigInt(power);
}

export function digitCount(coefficient: bigint): number {
  return coefficient === 0n ? 0 : coefficient.toString().length;
}

/** The coefficient without its last `digits` digits. */
export function dropDigits(coefficient: bigint, digits: number, negative: boolean, rounding: Rounding): bigint {
  const unit = tenTo(Math.min(digits, digitCount(coefficient) + 1));
  const kept = coefficient / unit;
  const twiceDropped = (coefficient - kept * unit) * 2n;
  const roundsAway =
    rounding === "halfEven"
      ? twiceDropped > unit || (twiceDropped === unit && kept % 2n === 1n)
      : twiceDropped > 0n && rounding === (negative ? "down" : "up");
  return roundsAway ? kept + 1n : kept;
}

/** The decimal nearest to `coefficient × 10^exponent`, with an exponent as near to the given one as fits. */
export function nearestDecimal(
  negative: boolean,
  exact: bigint,
  exactExponent: number,
  precision = PRECISION,
): Decimal {
  const excess = Math.max(
    0,
    exact < tenTo(precision) ? 0 : digitCount(exact) - precision,
    MIN_EXPONENT - exactExponent,
  );
  let coefficient = excess === 0 ? exact : dropDigits(exact, excess, negative, "halfEven");
  let exponent = exactExponent + excess;
  if (coefficient === tenTo(precision)) [coefficient, exponent] = [coefficient / 10n, exponent + 1];
  if (exponent > MAX_EXPONENT && coefficient !== 0n) {
    if (digitCount(coefficient) + exponent - MAX_EXPONENT > PRECISION) return decimalInfinity(negative);
    coefficient *= tenTo(exponent - MAX_EXPONENT);
  }
  return Decimal.fromParts({ kind: "finite", negative, coefficient, exponent: Math.min(exponent, MAX_EXPONENT) });
}

function isZero({ kind, coefficient }: DecimalParts): boolean {
  return kind === "finite" && coefficient === 0n;
}

export function withSign(value: Decimal, negative: boolean): Decimal {
  return Decimal.fromParts({ ...value.parts, negative });
}

function addParts(a: DecimalParts, b: DecimalParts): Decimal {
  if (a.kind === "nan" || b.kind === "nan") return DECIMAL_NAN;
  if (a.kind === "infinity" || b.kind === "infinity") {
    if (a.kind === b.kind && a.negative !== b.negative) return DECIMAL_NAN;
    return decimalInfinity((a.kind === "infinity" ? a : b).negative);
  }
  const [high, low] = a.exponent < b.exponent ? [b, a] : [a, b];
  // Any further below, the smaller operand rounds the same way, so the integers stay small.
  const shift = Math.min(high.exponent - low.exponent, 3 * PRECISION);
  const exponent = isZero(high) ? low.exponent : high.exponent - shift;
  const sum =
    (high.negative ? -high.coefficient : high.coefficient) * tenTo(shift) +
    (low.negative ? -low.coefficient : low.coefficient);
  return nearestDecimal(sum === 0n ? a.negative && b.negative : sum < 0n, sum < 0n ? -sum : sum, exponent);
}

export function addDecimals(a: Decimal, b: Decimal): Decimal {
  return addParts(a.parts, b.parts);
}

export function subtractDecimals(a: Decimal, b: Decimal): Decimal {
  const subtrahend = b.parts;
  return addParts(a.parts, { ...subtrahend, negative: !subtrahend.negative });
}

export function multiplyDecimals({ parts: a }: Decimal, { parts: b }: Decimal): Decimal {
  if (a.kind === "nan" || b.kind === "nan") return DECIMAL_NAN;
  const negative = a.negative !== b.negative;
  if (a.kind === "infinity" || b.kind === "infinity")
    return isZero(a) || isZero(b) ? DECIMAL_NAN : decimalInfinity(negative);
  return nearestDecimal(negative, a.coefficient * b.coefficient, a.exponent + b.exponent);
}

/** An exact result, without the trailing zeros that put its exponent below the preferred one. */
export function exactDecimal(
  negative: boolean,
  padded: bigint,
  paddedExponent: number,
  preferredExponent: number,
): Decimal {
  let [coefficient, exponent] = [padded, paddedExponent];
  for (; exponent < preferredExponent && coefficient % 10n === 0n; exponent++) coefficient /= 10n;
  return nearestDecimal(negative, coefficient, exponent);
}

export function divideDecimals({ parts: a }: Decimal, { parts: b }: Decimal): Decimal {
  const isUndefined = (a.kind === "infinity" && b.kind === "infinity") || (isZero(a) && isZero(b));
  if (a.kind === "nan" || b.kind === "nan" || isUndefined) return DECIMAL_NAN;
  const negative = a.negative !== b.negative;
  if (a.kind === "infinity" || isZero(b)) return decimalInfinity(negative);
  if (b.kind === "infinity") return nearestDecimal(negative, 0n, MIN_EXPONENT);
  const shift = PRECISION + 1 + digitCount(b.coefficient) - digitCount(a.coefficient);
  const dividend = a.coefficient * tenTo(shift);
  const quotient = dividend / b.coefficient;
  const preferred = a.exponent - b.exponent;
  if (quotient * b.coefficient === dividend) return exactDecimal(negative, quotient, preferred - shift, preferred);
  // A last digit of 1 stands for the remainder, so that a near-tie is not taken for a tie.
  return nearestDecimal(negative, quotient * 10n + 1n, preferred - shift - 1);
}

/** The result has the sign of the dividend. */
export function decimalRemainder(dividend: Decimal, { parts: b }: Decimal): Decimal {
  const a = dividend.parts;
  if (a.kind !== "finite" || b.kind === "nan" || isZero(b)) return DECIMAL_NAN;
  if (b.kind === "infinity") return dividend;
  const exponent = Math.min(a.exponent, b.exponent);
  const rest = (a.coefficient * tenTo(a.exponent - exponent)) % (b.coefficient * tenTo(b.exponent - exponent));
  return nearestDecimal(a.negative, rest, exponent);
}

/** The value with exactly this exponent, or nothing if that takes too many digits or it is not finite. */
export function quantize({ parts }: Decimal, exponent: number, rounding: Rounding): Decimal | undefined {
  const { kind, negative, coefficient } = parts;
  const shift = parts.exponent - exponent;
  if (kind !== "finite" || (coefficient !== 0n && digitCount(coefficient) + shift > PRECISION)) return undefined;
  const scaled = shift < 0 ? dropDigits(coefficient, -shift, negative, rounding) : coefficient * tenTo(shift);
  return nearestDecimal(negative, scaled, exponent);
}

/** The same value, with as many trailing zeros as a decimal has room for. */
export function withAllDigits(value: Decimal): Decimal {
  const { kind, coefficient, exponent } = value.parts;
  if (kind !== "finite") return value;
  return quantize(value, exponent + digitCount(coefficient) - PRECISION, "towardZero") ?? value;
}
