/** Roots, logarithms and trigonometry on decimal128, worked out by decimal.js with digits to spare and rounded once. */
import { Code, type Decimal, SherdError } from "@sherd/document";
import { Decimal as Arbitrary } from "decimal.js";
import {
  addDecimals,
  DECIMAL_NAN,
  decimalInfinity,
  digitCount,
  exactDecimal,
  MIN_EXPONENT,
  nearestDecimal,
  PRECISION,
} from "./decimal.ts";

/** Enough for 34 good digits after the cancellation in formulas such as e^x - e^-x, down to `NEGLIGIBLE`. */
const Real = Arbitrary.clone({ precision: 60, rounding: Arbitrary.ROUND_HALF_EVEN });
type Real = Arbitrary;

/** Below this, x² vanishes beside 1 in 34 digits. */
const NEGLIGIBLE = 1e-18;
/** e to this power overflows, and decimal.js takes ever longer to find that out. */
const OVERFLOWING_POWER = 15_000;
/** Reducing an angle takes as many digits of π as the angle has. */
const MAX_ANGLE = 1e308;

const FINEST_ZERO = nearestDecimal(false, 0n, MIN_EXPONENT);

function realOf(value: Decimal): Real {
  return new Real(value.toString());
}

function digitsOf(real: Real): [coefficient: bigint, exponent: number] {
  const digits = real.abs().toExponential().split("e")[0].replace(".", "");
  return [BigInt(digits), real.e - digits.length + 1];
}

/** All 34 digits are shown, as for any inexact result. */
function inexactDecimal(real: Real): Decimal {
  if (!real.isFinite()) return real.isNaN() ? DECIMAL_NAN : decimalInfinity(real.isNegative());
  return addDecimals(nearestDecimal(real.isNegative(), ...digitsOf(real)), FINEST_ZERO);
}

/** A whole result, such as the logarithm of 100, is shown without a fraction. */
function decimalOf(real: Real): Decimal {
  const rounded = real.toSignificantDigits(PRECISION);
  if (!rounded.isInteger() || rounded.e >= PRECISION) return inexactDecimal(real);
  return nearestDecimal(rounded.isNegative(), BigInt(rounded.abs().toFixed()), 0);
}

function lifted(apply: (x: Real) => Real): (value: Decimal) => Decimal {
  return (value) => decimalOf(apply(realOf(value)));
}

/** For the odd functions whose slope at zero is 1. */
function liftedOdd(apply: (magnitude: Real) => Real): (value: Decimal) => Decimal {
  return lifted((x) => (x.isNaN() || x.abs().lt(NEGLIGIBLE) ? x : apply(x.abs()).times(x.isNegative() ? -1 : 1)));
}

function exp(x: Real): Real {
  return (x.isFinite() ? x.clampedTo(-OVERFLOWING_POWER, OVERFLOWING_POWER) : x).exp();
}

function angle(x: Real): Real {
  if (!x.abs().gt(MAX_ANGLE)) return x;
  throw new SherdError(Code.BadValue, `An angle can be at most ${MAX_ANGLE} radians`);
}

function sqrt(value: Decimal): Decimal {
  const { kind, negative, coefficient, exponent } = value.parts;
  const preferred = Math.floor(exponent / 2);
  if (kind !== "finite") return value;
  if (coefficient === 0n) return nearestDecimal(negative, 0n, preferred);
  const root = realOf(value).sqrt();
  const [digits, rootExponent] = digitsOf(root);
  if (digitCount(digits) > PRECISION) return inexactDecimal(root);
  return exactDecimal(false, digits * 10n ** BigInt(PRECISION), rootExponent - PRECISION, preferred);
}

export const DECIMAL_FUNCTIONS = {
  sqrt,
  exp: lifted(exp),
  log: lifted((x) => x.ln()),
  log10: lifted((x) => x.log(10)),
  sin: liftedOdd((x) => angle(x).sin()),
  cos: lifted((x) => angle(x).cos()),
  tan: liftedOdd((x) => angle(x).sin().dividedBy(x.cos())),
  asin: liftedOdd((x) => x.asin()),
  acos: lifted((x) => x.acos()),
  atan: liftedOdd((x) => x.atan()),
  sinh: liftedOdd((x) => exp(x).minus(exp(x.negated())).dividedBy(2)),
  cosh: lifted((x) => exp(x).plus(exp(x.negated())).dividedBy(2)),
  tanh: liftedOdd((x) => new Real(1).minus(new Real(2).dividedBy(exp(x.times(2)).plus(1)))),
  asinh: liftedOdd((x) => x.times(x).plus(1).sqrt().plus(x).ln()),
  acosh: lifted((x) => x.times(x).minus(1).sqrt().plus(x).ln()),
  atanh: liftedOdd((x) => x.plus(1).dividedBy(new Real(1).minus(x)).ln().dividedBy(2)),
};

export function decimalAtan2(y: Decimal, x: Decimal): Decimal {
  return decimalOf(Real.atan2(realOf(y), realOf(x)));
}

export function decimalPower(base: Decimal, power: Decimal): Decimal {
  const [x, y] = [realOf(base), realOf(power)];
  if (x.eq(1) || (x.eq(-1) && y.abs().eq(Infinity))) return inexactDecimal(new Real(1));
  return inexactDecimal(x.pow(y));
}
