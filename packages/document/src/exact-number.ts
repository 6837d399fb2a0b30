// Numbers of different types compare by their exact values, never through a rounded conversion.
import { Decimal } from "./decimal.ts";
import { type Numeric, toNumber } from "./value.ts";

/** `coefficient × 10^exponent`, with the sign on the coefficient. */
export interface ExactNumber {
  readonly coefficient: bigint;
  readonly exponent: number;
}

const bits = new DataView(new ArrayBuffer(8));

function exactDouble(value: number): ExactNumber {
  if (Number.isInteger(value)) return { coefficient: BigInt(value), exponent: 0 };
  bits.setFloat64(0, Math.abs(value));
  const biased = bits.getUint16(0) >> 4;
  const significand = BigInt.asUintN(52, bits.getBigUint64(0)) | (biased === 0 ? 0n : 1n << 52n);
  const halvings = 1075 - Math.max(biased, 1);
  const magnitude = significand * 5n ** BigInt(halvings);
  return { coefficient: value < 0 ? -magnitude : magnitude, exponent: -halvings };
}

export function exactOf(value: bigint | Decimal): ExactNumber {
  if (typeof value === "bigint") return { coefficient: value, exponent: 0 };
  const { negative, coefficient, exponent } = value.parts;
  return { coefficient: negative ? -coefficient : coefficient, exponent };
}

function compareExact(a: ExactNumber, b: ExactNumber): number {
  const shift = BigInt(a.exponent - b.exponent);
  const left = shift > 0n ? a.coefficient * 10n ** shift : a.coefficient;
  const right = shift < 0n ? b.coefficient * 10n ** -shift : b.coefficient;
  return left < right ? -1 : left > right ? 1 : 0;
}

/** Whether `value` lies below, at or above `nearest`, the double that it rounds to. */
export function roundingSide(value: Numeric, nearest: number): number {
  if (typeof value === "bigint") {
    // Comparing a bigint with a double is slow, and each hashed key comes here.
    bits.setBigInt64(0, value);
    return Math.sign(bits.getInt32(0) * 2 ** 32 - nearest + bits.getUint32(4));
  }
  if (!(value instanceof Decimal) || value.parts.kind !== "finite") return 0;
  if (!Number.isFinite(nearest)) return -Math.sign(nearest);
  return compareExact(exactOf(value), exactDouble(nearest));
}

/** NaN equals itself and is below every other number. */
export function compareNumbers(a: Numeric, b: Numeric): number {
  const left = toNumber(a);
  const right = toNumber(b);
  if (left < right) return -1;
  if (left > right) return 1;
  if (left !== right) return Number(Number.isNaN(right)) - Number(Number.isNaN(left));
  const leftSide = roundingSide(a, left);
  const rightSide = roundingSide(b, right);
  if (leftSide !== rightSide || leftSide === 0) return Math.sign(leftSide - rightSide);
  return compareExact(exactOf(a as bigint | Decimal), exactOf(b as bigint | Decimal));
}

/** The greatest double below `value`. */
export function previousDouble(value: number): number {
  if (value === 0) return -Number.MIN_VALUE;
  bits.setFloat64(0, value);
  const low = bits.getUint32(4) + (value > 0 ? -1 : 1);
  bits.setUint32(4, low);
  bits.setUint32(0, bits.getUint32(0) + Math.floor(low / 2 ** 32));
  return bits.getFloat64(0);
}
