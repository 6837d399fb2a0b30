/** A result has the wider type of its operands. An int32 that overflows becomes an int64, and that a double. */
import { Decimal, Double, fitsInt64, integer, type Numeric, toNumber } from "@sherd/document";
import { isInteger, toDecimal } from "./conversions.ts";
import { addDecimals, decimalRemainder, divideDecimals, multiplyDecimals, subtractDecimals } from "./decimal.ts";

type Operation = (a: Numeric, b: Numeric) => Numeric;

function widening(
  onIntegers: (a: bigint, b: bigint) => bigint,
  onDoubles: (a: number, b: number) => number,
  onDecimals: (a: Decimal, b: Decimal) => Decimal,
): Operation {
  return (a, b) => {
    if (a instanceof Decimal || b instanceof Decimal) return onDecimals(toDecimal(a), toDecimal(b));
    if (isInteger(a) && isInteger(b)) {
      const whole = onIntegers(BigInt(a), BigInt(b));
      if (fitsInt64(whole)) return whole;
    }
    return new Double(onDoubles(toNumber(a), toNumber(b)));
  };
}

const addWide = widening(
  (a, b) => a + b,
  (a, b) => a + b,
  addDecimals,
);
const subtractWide = widening(
  (a, b) => a - b,
  (a, b) => a - b,
  subtractDecimals,
);
const multiplyWide = widening(
  (a, b) => a * b,
  (a, b) => a * b,
  multiplyDecimals,
);
const remainderWide = widening(
  (a, b) => a % b,
  (a, b) => a % b,
  decimalRemainder,
);

export function add(a: Numeric, b: Numeric): Numeric {
  return typeof a === "number" && typeof b === "number" ? integer(a + b) : addWide(a, b);
}

export function subtract(a: Numeric, b: Numeric): Numeric {
  return typeof a === "number" && typeof b === "number" ? integer(a - b) : subtractWide(a, b);
}

export function multiply(a: Numeric, b: Numeric): Numeric {
  return typeof a === "number" && typeof b === "number" && Number.isSafeInteger(a * b)
    ? integer(a * b)
    : multiplyWide(a, b);
}

/** The result has the sign of the dividend. An integer divisor must not be zero. */
export function remainder(a: Numeric, b: Numeric): Numeric {
  return typeof a === "number" && typeof b === "number" ? (a % b) | 0 : remainderWide(a, b);
}

/** Never an integer type. */
export function divide(a: Numeric, b: Numeric): Double | Decimal {
  if (a instanceof Decimal || b instanceof Decimal) return divideDecimals(toDecimal(a), toDecimal(b));
  return new Double(toNumber(a) / toNumber(b));
}
