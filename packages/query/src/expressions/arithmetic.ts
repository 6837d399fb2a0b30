import {
  BsonDate,
  Code,
  Decimal,
  Double,
  fitsInt64,
  integer,
  isNumeric,
  type Numeric,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { DECIMAL_NAN, quantize, type Rounding, withSign } from "../numbers/decimal.ts";
import {
  add,
  divide,
  isInteger,
  isZero,
  multiply,
  narrowed,
  remainder,
  subtract,
  wholePart,
} from "../numbers/index.ts";
import { roundTo } from "../numbers/rounding.ts";
import type { Call } from "./call.ts";
import { coerceToInt64 } from "./coercion.ts";
import { type Evaluate, isNullish } from "./result.ts";
import {
  binaryOrNull,
  type Family,
  type Operator,
  positional,
  unaryNumeric,
  variadic,
  variadicOrNull,
} from "./signatures.ts";

const MIN_PLACES = -20;
const MAX_PLACES = 100;

/** A double rounds half away from zero, a decimal half to even. */
function milliseconds(amount: Numeric, call: Call): bigint {
  const whole = wholePart(
    amount instanceof Double ? new Double(Math.sign(amount.value) * Math.round(Math.abs(amount.value))) : amount,
    "halfEven",
  );
  if (whole === undefined) throw call.mismatch(amount, Code.Overflow, "a number within 64 bits", "milliseconds");
  return whole;
}

function withinDates(ms: bigint, call: Call): bigint {
  if (fitsInt64(ms)) return ms;
  throw call.error(Code.Overflow, "gives a result beyond 64 bits of milliseconds");
}

function sum(operands: Evaluate[], call: Call): Evaluate {
  return (root) => {
    let total: Numeric = 0;
    let dateMs: bigint | undefined;
    let areAllInt32 = true;
    for (const operand of operands) {
      const value = operand(root);
      if (isNumeric(value)) {
        if (dateMs === undefined) total = add(total, value);
        else dateMs = withinDates(dateMs + milliseconds(value, call), call);
        areAllInt32 &&= typeof value === "number";
      } else if (value instanceof BsonDate) {
        if (dateMs !== undefined) throw call.error(16612, "can add only one date");
        dateMs = withinDates(value.ms + milliseconds(total, call), call);
      } else {
        if (isNullish(value)) return null;
        throw call.mismatch(value, Code.TypeMismatch, "a number or a date", "input");
      }
    }
    if (dateMs !== undefined) return new BsonDate(dateMs);
    return areAllInt32 && typeof total === "bigint" ? narrowed(total) : total;
  };
}

function product(operands: Evaluate[], call: Call): Evaluate {
  return (root) => {
    let total: Numeric = 1;
    let areAllInt32 = true;
    let isNegative = false;
    for (const operand of operands) {
      const value = operand(root);
      if (isNullish(value)) return null;
      const factor = call.number(value, Code.TypeMismatch);
      // An integer zero has no sign, but the product gets one if a double follows.
      if (factor instanceof Double && isNegative && (total === 0 || total === 0n)) total = new Double(-0);
      isNegative = isNegative !== toNumber(factor) < 0;
      total = multiply(total, factor);
      areAllInt32 &&= typeof value === "number";
    }
    return areAllInt32 && typeof total === "bigint" ? narrowed(total) : total;
  };
}

function difference(a: Value, b: Value, call: Call): Value {
  if (!(a instanceof BsonDate)) {
    return subtract(
      call.number(a, Code.TypeMismatch, "first argument"),
      call.number(b, Code.TypeMismatch, "second argument"),
    );
  }
  if (b instanceof BsonDate) return withinDates(a.ms - b.ms, call);
  return new BsonDate(
    withinDates(a.ms - milliseconds(call.number(b, Code.TypeMismatch, "second argument"), call), call),
  );
}

export class DivisionByZero extends SherdError {
  readonly operator: string;

  constructor(code: number, operator: string) {
    super(code, `${operator} cannot divide by zero`);
    this.operator = operator;
  }
}

function division(
  apply: (a: Numeric, b: Numeric) => Numeric,
  typeCode: number,
  zeroCode: number,
  decimalZeroCode = zeroCode,
): Operator {
  return binaryOrNull((a, b, call) => {
    const dividend = call.number(a, typeCode, "dividend");
    const divisor = call.number(b, typeCode, "divisor");
    if (!isZero(divisor)) return apply(dividend, divisor);
    throw new DivisionByZero(a instanceof Decimal || b instanceof Decimal ? decimalZeroCode : zeroCode, call.name);
  });
}

function absolute(value: Numeric, call: Call): Numeric {
  if (typeof value === "number") return integer(Math.abs(value));
  if (value instanceof Double) return new Double(Math.abs(value.value));
  if (value instanceof Decimal) return withSign(value, false);
  if (!fitsInt64(-value)) throw call.error(28680, `of ${value} does not fit in 64 bits`);
  return value < 0n ? -value : value;
}

/** As in MongoDB, a decimal that is infinite or has more than 34 whole digits gives NaN. */
function toWhole(rounding: Rounding): Operator {
  return unaryNumeric((value) =>
    value instanceof Decimal ? (quantize(value, 0, rounding) ?? DECIMAL_NAN) : roundTo(value, 0, rounding),
  );
}

function placesOf(value: Value, call: Call): number {
  coerceToInt64(call.number(value, 16004, "place"), call, "place");
  const places = call.int32(value, 51082, "place");
  if (places >= MIN_PLACES && places <= MAX_PLACES) return places;
  throw call.mismatch(value, 51083, `a number from ${MIN_PLACES} to ${MAX_PLACES}`, "place");
}

function toPlaces(rounding: Rounding): Operator {
  return positional(1, 2, ([input, place], call) => (root) => {
    const value = input(root);
    if (isNullish(value)) return null;
    const number = call.number(value, 51081);
    const places = place ? place(root) : 0;
    if (isNullish(places)) return null;
    const rounded = roundTo(number, placesOf(places, call), rounding);
    if (rounded === undefined) throw call.error(51080, `of ${toNumber(number)} does not fit in 64 bits`);
    return rounded;
  });
}

function bits(value: Value, call: Call): number | bigint {
  if (isInteger(value)) return value;
  throw call.mismatch(value, Code.TypeMismatch, "an int or a long", "input");
}

function bitwise(identity: bigint, combine: (a: bigint, b: bigint) => bigint): Operator {
  return variadicOrNull(bits, (values) => {
    const result = values.map(BigInt).reduce(combine, identity);
    return values.some((value) => typeof value === "bigint") ? result : Number(result);
  });
}

export const ARITHMETIC: Family = {
  $add: variadic(sum),
  $subtract: binaryOrNull(difference),
  $multiply: variadic(product),
  $divide: division(divide, Code.TypeMismatch, Code.BadValue),
  $mod: division(remainder, 16611, 16610, 5733415),
  $abs: unaryNumeric(absolute),
  $ceil: toWhole("up"),
  $floor: toWhole("down"),
  $round: toPlaces("halfEven"),
  $trunc: toPlaces("towardZero"),
  $bitAnd: bitwise(-1n, (a, b) => a & b),
  $bitOr: bitwise(0n, (a, b) => a | b),
  $bitXor: bitwise(0n, (a, b) => a ^ b),
  $bitNot: unaryNumeric((value, call) => ~bits(value, call)),
};
