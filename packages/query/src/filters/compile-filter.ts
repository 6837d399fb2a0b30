import { Doc, MAX_KEY, MIN_KEY, typeOf, type Value } from "@sherd/document";
import type { Collation } from "../collation/collation.ts";
import { compileExpression, isTruthy } from "../expressions/index.ts";
import type { Scope } from "../scope.ts";
import { byteTest } from "./byte-tests.ts";
import type { Filter, Leaf } from "./filter.ts";
import { type ArrayRule, MATCH, NO_MATCH, PathWalker } from "./path-walker.ts";
import { bitsTest, comparisonTest, inTest, modTest, regexTest, type ValueTest } from "./value-tests.ts";

export type Predicate = (doc: Doc) => boolean;

export function compileFilter(filter: Filter, scope: Scope): Predicate {
  return compileConditions(filter, scope.collation, scope);
}

/** For a filter with no `$expr`, which needs no variables. */
export function compilePlainFilter(filter: Filter, collation: Collation | undefined): Predicate {
  return compileConditions(filter, collation, undefined);
}

function compileConditions(filter: Filter, collation: Collation | undefined, scope: Scope | undefined): Predicate {
  switch (filter.kind) {
    case "and":
    case "or": {
      // Expressions go last: they cost most, and the other conditions may guard them from values they refuse.
      const children = filter.children.toSorted((a, b) => Number(a.kind === "expr") - Number(b.kind === "expr"));
      return combine(
        filter.kind,
        children.map((child) => compileConditions(child, collation, scope)),
      );
    }
    case "not": {
      const child = compileConditions(filter.child, collation, scope);
      return (doc) => !child(doc);
    }
    case "expr": {
      if (!scope) throw new Error("$expr needs a scope");
      const { evaluate } = compileExpression(filter.expression, scope);
      return (doc) => isTruthy(evaluate(doc));
    }
    case "schema":
      return (doc) => filter.schema.holds(doc);
    case "sample":
      return () => Math.random() < filter.rate;
    default: {
      const walker = compileWalker(filter, collation);
      return (doc) => walker.matches(doc);
    }
  }
}

function combine<T>(kind: "and" | "or", tests: readonly ((input: T) => boolean)[]): (input: T) => boolean {
  const decisive = kind === "or";
  return (input) => {
    for (let i = 0; i < tests.length; i++) if (tests[i](input) === decisive) return decisive;
    return !decisive;
  };
}

/**
 * For a document that matches: the position of the array element that made it match, which `$` stands for.
 * If several conditions name one, the last counts. Those under `$or` and negations name none.
 */
export function compilePosition(filter: Filter, scope: Scope): (doc: Doc) => number | undefined {
  const conditions = filter.kind === "and" ? filter.children : [filter];
  const walkers = conditions.flatMap((node) => ("path" in node ? compileWalker(node, scope.collation) : [])).reverse();
  return (doc) => {
    for (const walker of walkers) {
      const position = walker.locate(doc);
      if (position > MATCH) return position;
    }
    return undefined;
  };
}

function compileWalker(leaf: Leaf, collation: Collation | undefined): PathWalker {
  if ("filter" in leaf) {
    const element = compileElementTest(leaf, collation);
    const test: ValueTest = (value) => Array.isArray(value) && value.some(element);
    const whole = (array: Value[]): number => {
      const position = array.findIndex(element);
      return position < 0 ? NO_MATCH : position;
    };
    return new PathWalker(leaf.path, test, byteTest(leaf, test, collation), { elements: false, whole });
  }
  const test = compileValueTest(leaf, collation);
  const arrays: ArrayRule = {
    elements: leaf.kind !== "size" && leaf.kind !== "exists",
    whole: canMatchArray(leaf) ? (array) => (test(array) ? MATCH : NO_MATCH) : undefined,
  };
  return new PathWalker(leaf.path, test, byteTest(leaf, test, collation), arrays);
}

function canMatchArray(leaf: Leaf): boolean {
  if ("value" in leaf) return Array.isArray(leaf.value) || leaf.value === MIN_KEY || leaf.value === MAX_KEY;
  if (leaf.kind === "in") return leaf.values.some(Array.isArray);
  return leaf.kind === "size" || leaf.kind === "exists" || leaf.kind === "type";
}

/** Tests one element of an array against the condition of an `$elemMatch`. */
export function compileElementTest(
  leaf: Leaf & { filter: Filter },
  collation: Collation | undefined,
): (element: Value) => boolean {
  if (leaf.kind === "elementValue") return compileValueTest(leaf.filter, collation);
  const matches = compilePlainFilter(leaf.filter, collation);
  return (element) => {
    if (element instanceof Doc) return matches(element);
    return (
      Array.isArray(element) &&
      matches(
        Doc.fromFields(
          element.map((_, i) => String(i)),
          element,
        ),
      )
    );
  };
}

/** Applies the operators of one field to a value as it is. */
export function compileValueTest(filter: Filter, collation: Collation | undefined): ValueTest {
  switch (filter.kind) {
    case "and":
    case "or":
      return combine(
        filter.kind,
        filter.children.map((child) => compileValueTest(child, collation)),
      );
    case "not": {
      const child = compileValueTest(filter.child, collation);
      return (value) => !child(value);
    }
    case "in":
      return inTest(filter, collation);
    case "regex":
      return regexTest(filter);
    case "exists":
      return (value) => value !== undefined;
    case "type":
      return (value) => value !== undefined && filter.types.has(typeOf(value));
    case "size":
      return (value) => Array.isArray(value) && value.length === filter.size;
    case "mod":
      return modTest(filter.divisor, filter.remainder);
    case "bits":
      return bitsTest(filter.test, filter.mask);
    case "elementValue":
    case "elementFields": {
      const element = compileElementTest(filter, collation);
      return (value) => Array.isArray(value) && value.some(element);
    }
    case "expr":
    case "schema":
    case "sample":
      throw new Error(`a ${filter.kind} condition has no field`);
    default:
      return comparisonTest(filter.kind, filter.value, collation);
  }
}
