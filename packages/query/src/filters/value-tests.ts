import {
  Binary,
  BsonSymbol,
  compare,
  equals,
  identityOf,
  isNumeric,
  MAX_KEY,
  MIN_KEY,
  Regex,
  rankOf,
  type Value,
} from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import { exactInt64, isNotANumber, wholePart } from "../numbers/index.ts";
import type { Scope } from "../scope.ts";
import type { BitTest, Comparison, Leaf, RegexOperand } from "./filter.ts";

/** Tests one value, not its elements. A missing value is undefined. */
export type ValueTest = (value: Value | undefined) => boolean;

/** Which results of a three-way comparison an operator accepts: bit 0 for less, 1 for equal, 2 for greater. */
export const ACCEPTED_ORDERS: Record<Comparison, number> = { $lt: 1, $lte: 3, $eq: 2, $gte: 6, $gt: 4 };

export function accepts(orders: number, order: number): boolean {
  return (orders & (1 << (order + 1))) !== 0;
}

/** Only values of the operand's own kind compare, and NaN only equals itself. MinKey and MaxKey bound everything. */
export function comparisonTest(kind: Comparison, operand: Value, collation: Collation | undefined): ValueTest {
  const orders = ACCEPTED_ORDERS[kind];
  const strings = collation?.compare;
  if (operand === MIN_KEY || operand === MAX_KEY) return (value) => accepts(orders, compare(value, operand));
  if (operand === null) return (value) => accepts(orders, 0) && (value === null || value === undefined);
  if (isNotANumber(operand)) return (value) => accepts(orders, 0) && isNotANumber(value);
  const rank = rankOf(operand);
  return (value) => rankOf(value) === rank && accepts(orders, compare(value, operand, strings)) && !isNotANumber(value);
}

/** A stored regular expression matches by being the same one. */
export function regexTest({ regex, pattern }: RegexOperand, scope: Scope): ValueTest {
  return (value) => {
    if (typeof value === "string") return pattern.test(value, scope);
    return value instanceof BsonSymbol
      ? pattern.test(value.text, scope)
      : value instanceof Regex && equals(value, regex);
  };
}

/** Whether a value equals any of a list, in time that does not grow with the list. */
export function membershipTest(values: readonly Value[], collation: Collation | undefined): (value: Value) => boolean {
  let identities: Set<string> | undefined;
  const ranks = new Set(values.map(rankOf));
  const isPlain = (value: Value): boolean => typeof value === "number" || (typeof value === "string" && !collation);
  const plain = values.every(isPlain) ? new Set(values) : undefined;
  return (value) => {
    if (plain && isPlain(value)) return plain.has(value);
    if (!ranks.has(rankOf(value))) return false;
    identities ??= new Set(values.map((each) => identityOf(each, collation?.key)));
    return identities.has(identityOf(value, collation?.key));
  };
}

export function inTest({ values, regexes }: Leaf & { kind: "in" }, scope: Scope): ValueTest {
  const isMember = membershipTest(values, scope.collation);
  if (regexes.length === 0) return (value) => isMember(value ?? null);
  const patterns = regexes.map((regex) => regexTest(regex, scope));
  return (value) => isMember(value ?? null) || patterns.some((test) => test(value));
}

export function truncatedInt64(value: Value | undefined): bigint | undefined {
  return isNumeric(value) ? wholePart(value) : undefined;
}

export function modTest(divisor: bigint, remainder: bigint): ValueTest {
  const [roughDivisor, roughRemainder] = [Number(divisor), Number(remainder)];
  return (value) => {
    if (typeof value === "number") return value % roughDivisor === roughRemainder;
    const whole = truncatedInt64(value);
    return whole !== undefined && whole % divisor === remainder;
  };
}

const word = Buffer.alloc(8);

/** Numbers are read as sign-extended int64s, binary data as little-endian and zero-extended. */
export function bitsTest(test: BitTest, mask: Uint8Array | readonly number[]): ValueTest {
  const flip = test === "$bitsAllSet" || test === "$bitsAnyClear" ? 0xff : 0;
  const wantsHit = test === "$bitsAnySet" || test === "$bitsAnyClear";
  return (value) => {
    let bytes: Uint8Array = word;
    let beyond = 0;
    if (value instanceof Binary) {
      bytes = value.bytes;
    } else {
      const number = exactInt64(value);
      if (number === undefined) return false;
      word.writeBigInt64LE(number);
      if (number < 0n) beyond = 0xff;
    }
    const hits = (at: number, bits: number): boolean => (((bytes[at] ?? beyond) ^ flip) & bits) !== 0;
    const isHit =
      mask instanceof Uint8Array
        ? mask.some((bits, at) => hits(at, bits))
        : mask.some((bit) => hits(bit >> 3, 1 << (bit & 7)));
    return isHit === wantsHit;
  };
}
