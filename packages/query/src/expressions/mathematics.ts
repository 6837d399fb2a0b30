/** Powers, logarithms and trigonometry. A decimal operand gives a decimal; others give a double, except to `$pow`. */
import { Code, compareNumbers, Decimal, Double, fitsInt64, type Numeric, toNumber, type Value } from "@sherd/document";
import { STEPS_PER_CHECK } from "@sherd/runtime";
import { DECIMAL_FUNCTIONS, decimalAtan2, decimalPower } from "../numbers/decimal-functions.ts";
import {
  add,
  divide,
  isFiniteNumber,
  isInteger,
  isNotANumber,
  isZero,
  multiply,
  narrowed,
  toDecimal,
} from "../numbers/index.ts";
import type { Call } from "./call.ts";
import { isNullish } from "./result.ts";
import { bare, binaryOrNull, type Family, type Operator, unaryNumeric } from "./signatures.ts";

type FunctionName = keyof typeof DECIMAL_FUNCTIONS;

/** The numbers on which a function is defined. NaN always passes. */
interface Domain {
  readonly description: string;
  readonly contains: (value: Numeric) => boolean;
}

const POSITIVE: Domain = { description: "a number above 0", contains: (x) => compareNumbers(x, 0) > 0 };
const NOT_NEGATIVE: Domain = { description: "0 or more", contains: (x) => compareNumbers(x, 0) >= 0 };
const FROM_ONE: Domain = { description: "1 or more", contains: (x) => compareNumbers(x, 1) >= 0 };
const BASE: Domain = {
  description: "a number above 0 other than 1",
  contains: (x) => POSITIVE.contains(x) && compareNumbers(x, 1) !== 0,
};
const WITHIN_ONE: Domain = {
  description: "a number from -1 to 1",
  contains: (x) => compareNumbers(x, -1) >= 0 && compareNumbers(x, 1) <= 0,
};
const FINITE: Domain = {
  description: "a finite number",
  contains: isFiniteNumber,
};

function within(domain: Domain, value: Numeric, code: number, call: Call, role = "input"): Numeric {
  if (domain.contains(value) || isNotANumber(value)) return value;
  throw call.mismatch(value, code, domain.description, role);
}

function applyFunction(name: FunctionName, value: Numeric, call: Call): Double | Decimal {
  if (!(value instanceof Decimal)) return new Double(Math[name](toNumber(value)));
  call.scope.spend(STEPS_PER_CHECK);
  return DECIMAL_FUNCTIONS[name](value);
}

function realFunction(name: FunctionName, domain?: Domain, domainCode = 50989): Operator {
  return unaryNumeric((value, call) =>
    applyFunction(name, domain ? within(domain, value, domainCode, call) : value, call),
  );
}

/** The logarithm of a decimal NaN is a double, as in MongoDB. */
function logarithm(name: FunctionName, domainCode: number): Operator {
  return unaryNumeric((value, call) =>
    isNotANumber(value) ? new Double(Number.NaN) : applyFunction(name, within(POSITIVE, value, domainCode, call), call),
  );
}

function logarithmToBase(a: Value, b: Value, call: Call): Numeric {
  const operands = [call.number(a, 28756), call.number(b, 28757, "base")];
  within(POSITIVE, operands[0], 28758, call);
  within(BASE, operands[1], 28759, call, "base");
  if (operands.some(isNotANumber)) return new Double(Number.NaN);
  const [value, base] = a instanceof Decimal || b instanceof Decimal ? operands.map(toDecimal) : operands;
  return divide(applyFunction("log", value, call), applyFunction("log", base, call));
}

/** Gives nothing if the result is a fraction, or too large for an int64. */
function integerPower(base: bigint, power: bigint): bigint | undefined {
  if (base >= -1n && base <= 1n) return power === 0n ? 1n : power % 2n === 0n ? base * base : base;
  const result = power >= 0n && power < 64n ? base ** power : undefined;
  return result !== undefined && fitsInt64(result) ? result : undefined;
}

function raise(a: Value, b: Value, call: Call): Numeric {
  const [base, power] = [call.number(a, 28762, "base"), call.number(b, 28763, "exponent")];
  if (isZero(base) && toNumber(power) < 0) throw call.error(28764, "cannot raise 0 to a negative power");
  if (base instanceof Decimal || power instanceof Decimal) {
    call.scope.spend(STEPS_PER_CHECK);
    return decimalPower(toDecimal(base), toDecimal(power));
  }
  const whole = isInteger(base) && isInteger(power) ? integerPower(BigInt(base), BigInt(power)) : undefined;
  if (whole !== undefined) return typeof base === "bigint" || typeof power === "bigint" ? whole : narrowed(whole);
  const [x, y] = [toNumber(base), toNumber(power)];
  // IEEE 754 gives 1 for these, where JavaScript gives NaN.
  return new Double(x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y);
}

function angleOf(a: Value, b: Value, call: Call): Numeric {
  const [y, x] = [call.number(a, 51044, "first argument"), call.number(b, 51045, "second argument")];
  if (!(y instanceof Decimal || x instanceof Decimal)) return new Double(Math.atan2(toNumber(y), toNumber(x)));
  call.scope.spend(STEPS_PER_CHECK);
  return decimalAtan2(toDecimal(y), toDecimal(x));
}

function scaling(factor: number, decimalFactor: string): Operator {
  const [asDouble, asDecimal] = [new Double(factor), Decimal.parse(decimalFactor)];
  return unaryNumeric((value) => multiply(value, value instanceof Decimal ? asDecimal : asDouble));
}

export const MATHEMATICS: Family = {
  $sqrt: realFunction("sqrt", NOT_NEGATIVE, 28714),
  $exp: realFunction("exp"),
  $ln: logarithm("log", 28766),
  $log10: logarithm("log10", 28761),
  $log: binaryOrNull(logarithmToBase),
  $pow: binaryOrNull(raise),
  $sigmoid: bare((value, call) =>
    isNullish(value)
      ? null
      : divide(1, add(1, applyFunction("exp", multiply(-1, call.number(value, Code.TypeMismatch)), call))),
  ),
  $sin: realFunction("sin", FINITE),
  $cos: realFunction("cos", FINITE),
  $tan: realFunction("tan", FINITE),
  $asin: realFunction("asin", WITHIN_ONE),
  $acos: realFunction("acos", WITHIN_ONE),
  $atan: realFunction("atan"),
  $atan2: binaryOrNull(angleOf),
  $sinh: realFunction("sinh"),
  $cosh: realFunction("cosh"),
  $tanh: realFunction("tanh"),
  $asinh: realFunction("asinh"),
  $acosh: realFunction("acosh", FROM_ONE),
  $atanh: realFunction("atanh", WITHIN_ONE),
  $degreesToRadians: scaling(Math.PI / 180, "0.01745329251994329576923690768488613"),
  $radiansToDegrees: scaling(180 / Math.PI, "57.29577951308232087679815481410517"),
};
