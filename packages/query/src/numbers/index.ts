export { add, divide, multiply, remainder, subtract } from "./arithmetic.ts";
export {
  doubleOrNull,
  exactInt32,
  exactInt64,
  isFiniteNumber,
  isInteger,
  isNotANumber,
  isZero,
  narrowed,
  toDecimal,
  wholePart,
} from "./conversions.ts";
export { Sum } from "./sum.ts";
