import { Doc, MAX_KEY, MIN_KEY, typeOf, type Value } from "@sherd/document";
import { compileExpression, isTruthy } from "../expressions/index.ts";
import { isInRegion } from "../geo/geo-operators.ts";
import type { Scope } from "../scope.ts";
import { parseSchema } from "../validators/schema.ts";
import { byteTest } from "./byte-tests.ts";
import { conjunctsOf, type Filter, type Leaf, someCondition } from "./filter.ts";
import { type ArrayRule, MATCH, NO_MATCH, PathWalker } from "./path-walker.ts";
import { compileLists } from "./required-values.ts";
import { misplacedSearch } from "./searches.ts";
import { bitsTest, comparisonTest, inTest, modTest, regexTest, type ValueTest } from "./value-tests.ts";

export type Predicate = (doc: Doc) => boolean;

/** A filter with more conditions than this reports the work of each, because one document may take long. */
const UNMETERED_CONDITIONS = 32;
const BYTES_PER_STEP = 256;

export function compileFilter(filter: Filter, scope: Scope): Predicate {
  let count = 0;
  const isLarge = !("path" in filter) && someCondition(filter, () => ++count > UNMETERED_CONDITIONS);
  if (!isLarge && !someCondition(filter, mayRunLong)) return compileConditions(filter, scope, false);
  const { budget } = scope;
  const matches = budget.run((conditions) => compileConditions(conditions, scope, isLarge), filter);
  return (doc) => budget.run(matches, doc);
}

/** Whether a condition can take more time than reading the document does. */
function mayRunLong(node: Filter): boolean {
  const { kind } = node;
  return (
    kind === "expr" ||
    kind === "schema" ||
    kind === "regex" ||
    "filter" in node ||
    (kind === "in" && node.regexes.length > 0)
  );
}

function compileConditions(filter: Filter, scope: Scope, isMetered: boolean): Predicate {
  switch (filter.kind) {
    case "and":
    case "or": {
      const [first, second] = filter.children;
      const isPair = filter.kind === "and" && filter.children.length === 2 && !isMetered;
      if (isPair && "path" in first && "path" in second && first.path === second.path) {
        const [walker, other] = [compileWalker(first, scope), compileWalker(second, scope)];
        return (doc) => walker.matchesWith(other, doc);
      }
      const { tests, others } =
        filter.kind === "and" && isMetered
          ? compileLists(filter.children, scope)
          : { tests: [], others: filter.children };
      // Expressions go last: they cost most, and the other conditions may guard them from values they refuse.
      const children = others.toSorted((a, b) => Number(a.kind === "expr") - Number(b.kind === "expr"));
      return combine(filter.kind, [...tests, ...children.map((child) => compileConditions(child, scope, isMetered))]);
    }
    case "not": {
      const child = compileConditions(filter.child, scope, isMetered);
      return (doc) => !child(doc);
    }
    case "expr": {
      const { evaluate } = compileExpression(filter.expression, scope);
      return (doc) => isTruthy(evaluate(doc));
    }
    case "schema":
      return parseSchema(filter.spec, scope).holds;
    case "sample":
      return () => Math.random() < filter.rate;
    case "metadata":
      return () => true;
    case "text":
    case "near": {
      const spend = (steps: number): void => scope.spend(steps);
      return (doc) => {
        if (filter.test === undefined) throw misplacedSearch(filter.kind, "this filter");
        return filter.test(doc, spend);
      };
    }
    default: {
      const walker = compileWalker(filter, scope);
      if (!isMetered) return (doc) => walker.matches(doc);
      return (doc) => {
        scope.spend(doc.source ? Math.ceil(doc.sizeBytes / BYTES_PER_STEP) : 1);
        return walker.matches(doc);
      };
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
  const conditions = conjunctsOf(filter);
  const walkers = conditions.flatMap((node) => ("path" in node ? compileWalker(node, scope) : [])).reverse();
  return (doc) => {
    for (const walker of walkers) {
      const position = walker.locate(doc);
      if (position > MATCH) return position;
    }
    return undefined;
  };
}

function compileWalker(leaf: Leaf, scope: Scope): PathWalker {
  if ("filter" in leaf) {
    const element = compileElementTest(leaf, scope);
    const test: ValueTest = (value) => Array.isArray(value) && value.some(element);
    const whole = (array: Value[]): number => {
      const position = array.findIndex(element);
      return position < 0 ? NO_MATCH : position;
    };
    return new PathWalker(leaf.path, test, byteTest(leaf, test, scope.collation), { elements: false, whole });
  }
  const test = compileValueTest(leaf, scope);
  const arrays: ArrayRule = {
    elements: leaf.kind !== "size" && leaf.kind !== "exists",
    whole: canMatchArray(leaf) ? (array) => (test(array) ? MATCH : NO_MATCH) : undefined,
  };
  return new PathWalker(leaf.path, test, byteTest(leaf, test, scope.collation), arrays);
}

function canMatchArray(leaf: Leaf): boolean {
  if ("value" in leaf) return Array.isArray(leaf.value) || leaf.value === MIN_KEY || leaf.value === MAX_KEY;
  if (leaf.kind === "in") return leaf.values.some(Array.isArray);
  return leaf.kind === "size" || leaf.kind === "exists" || leaf.kind === "type" || leaf.kind === "geo";
}

/** Tests one element of an array against the condition of an `$elemMatch`. */
export function compileElementTest(leaf: Leaf & { filter: Filter }, scope: Scope): (element: Value) => boolean {
  if (leaf.kind === "elementValue") return compileValueTest(leaf.filter, scope);
  const matches = compileFilter(leaf.filter, scope);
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
export function compileValueTest(filter: Filter, scope: Scope): ValueTest {
  switch (filter.kind) {
    case "and":
    case "or":
      return combine(
        filter.kind,
        filter.children.map((child) => compileValueTest(child, scope)),
      );
    case "not": {
      const child = compileValueTest(filter.child, scope);
      return (value) => !child(value);
    }
    case "in":
      return inTest(filter, scope);
    case "regex":
      return regexTest(filter, scope);
    case "exists":
      return (value) => value !== undefined;
    case "type":
      return (value) => value !== undefined && filter.types.has(typeOf(value));
    case "size":
      return (value) => Array.isArray(value) && value.length === filter.size;
    case "mod":
      return modTest(filter.divisor, filter.remainder);
    case "geo":
      return (value) => isInRegion(filter.region, value);
    case "bits":
      return bitsTest(filter.test, filter.mask);
    case "elementValue":
    case "elementFields": {
      const element = compileElementTest(filter, scope);
      return (value) => Array.isArray(value) && value.some(element);
    }
    case "expr":
    case "schema":
    case "sample":
    case "text":
    case "near":
    case "metadata":
      throw new Error(`a ${filter.kind} condition has no field`);
    default:
      return comparisonTest(filter.kind, filter.value, scope.collation);
  }
}
