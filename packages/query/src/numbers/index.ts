export { add, divide, multiply, remainder, subtract } from "./arithmetic.ts";
export {
  exactInt32,
  exactInt64,
  fitsInt64,
  isInteger,
  isNotANumber,
  isZero,
  narrowed,
  toDecimal,
  wholePart,
} from "./conversions.ts";
export { Sum } from "./sum.ts";
