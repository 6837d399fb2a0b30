import { Double, describe, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";

/** Checks the `n` of `$firstN`, `$minN` and their kin. */
export function parseN(value: Value | undefined): number {
  if (!isNumeric(value)) throw new SherdError(5787902, `'n' must be a number, not ${describe(value)}`);
  const n = toNumber(value);
  if (value instanceof Double && !(Math.abs(n) < 2 ** 63))
    throw new SherdError(31109, `'n' must fit in 64 bits, but is ${describe(value)}`);
  if (!Number.isInteger(n) || (typeof value !== "bigint" && Math.abs(n) >= 2 ** 63)) {
    throw new SherdError(5787903, `'n' must be a whole number of at most 64 bits, not ${describe(value)}`);
  }
  if (n <= 0) throw new SherdError(5787908, `'n' must be at least 1, not ${describe(value)}`);
  return n;
}
