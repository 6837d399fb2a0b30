import { Decimal, Double, fitsInt64, type Numeric } from "@sherd/document";
import { decimalOfDouble, narrowed } from "./conversions.ts";
import { dropDigits, quantize, type Rounding, tenTo, withAllDigits } from "./decimal.ts";

const WHOLE_DOUBLE: Record<Rounding, (value: number) => number> = {
  up: Math.ceil,
  down: Math.floor,
  towardZero: Math.trunc,
  halfEven: (value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value)),
};

/**
 * Rounds to a number of decimal places, or to tens, hundreds and so on if that is negative. A number with too few
 * digits for it keeps its value. Gives nothing if an integer outgrows int64.
 */
export function roundTo(value: Numeric, places: number, rounding: Rounding): Numeric | undefined {
  if (value instanceof Decimal) return quantize(value, -places, rounding) ?? withAllDigits(value);
  if (value instanceof Double) {
    if (places === 0) return new Double(WHOLE_DOUBLE[rounding](value.value));
    return new Double(quantize(decimalOfDouble(value.value), -places, rounding)?.toNumber() ?? value.value);
  }
  if (places >= 0) return value;
  const sign = value < 0 ? -1n : 1n;
  const whole = sign * dropDigits(sign * BigInt(value), -places, value < 0, rounding) * tenTo(-places);
  if (!fitsInt64(whole)) return undefined;
  return typeof value === "number" ? narrowed(whole) : whole;
}
