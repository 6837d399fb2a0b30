import { BsonDate, Decimal, Doc, Double, formatJson, SherdError } from "@sherd/document";
import { expect, test } from "vitest";
import { Scope } from "../../scope.ts";
import { compileExpression } from "../index.ts";

export const MISSING = undefined;
export const MAX_INT = 2 ** 31 - 1;
export const MAX_LONG = 2n ** 63n - 1n;

export const double = (value) => new Double(value);
export const decimal = Decimal.parse;
export const date = (text) => BsonDate.of(Date.parse(text));

class Failure {
  constructor(readonly code) {}
}

export const fails = (code) => new Failure(code);

/** Plain objects become documents, and numbers that are no int32 become doubles. */
export function toValue(plain) {
  if (typeof plain === "number") return Object.is(plain | 0, plain) ? plain : new Double(plain);
  if (Array.isArray(plain)) return plain.map(toValue);
  if (plain?.constructor !== Object) return plain;
  return Doc.fromEntries(Object.entries(plain).map(([name, value]) => [name, toValue(value)]));
}

/** Evaluates against the document's BSON bytes, as a query does. */
export function evaluate(spec, document = {}, scope = new Scope()) {
  return compileExpression(toValue(spec), scope).evaluate(toValue(document).detach());
}

function shown(result, mode = "canonical") {
  if (result instanceof Failure) return `error ${result.code}`;
  return result === undefined ? "missing" : formatJson(result, mode);
}

/** The result with its exact types, or the error's code, as text. */
export function outcomeOf(spec, document?, scope?) {
  try {
    return shown(evaluate(spec, document, scope));
  } catch (error) {
    if (error instanceof SherdError) return shown(fails(error.code));
    throw error;
  }
}

/** Declares a test for each `[expression, result]`. */
export function cases(rows, document?, scope?) {
  for (const [spec, result] of rows) {
    const expected = toValue(result);
    test(`${shown(toValue(spec), "relaxed").slice(0, 200)} gives ${shown(expected, "relaxed").slice(0, 80)}`, () => {
      expect(outcomeOf(spec, document, scope)).toBe(shown(expected));
    });
  }
}
