import { type Doc, isNumeric, UNDEFINED, type Value } from "@sherd/document";
import { isZero } from "../numbers/index.ts";

/** What an expression gives: a value, or `undefined` for a missing one. */
export type Result = Value | undefined;

export interface Evaluate {
  (root: Doc): Result;
  /** Present if the result is known at compile time. */
  readonly constant?: { readonly value: Result };
}

export function constant(value: Result): Evaluate {
  return Object.assign(() => value, { constant: { value } });
}

/** Null or missing. BSON's deprecated undefined counts too, though the narrowed type cannot say so. */
export function isNullish(value: Result): value is null | undefined {
  return value === undefined || value === null || value === UNDEFINED;
}

/** All but false, zero, null and missing. NaN, empty text and empty arrays are true. */
export function isTruthy(value: Result): boolean {
  if (typeof value === "boolean") return value;
  return isNumeric(value) ? !isZero(value) : !isNullish(value);
}
