import {
  Code,
  compare,
  type Doc,
  MAX_KEY,
  MIN_KEY,
  rankOf,
  rankOfType,
  SherdError,
  TYPES_BY_NAME,
  type Value,
} from "@sherd/document";
import { type Collation, sameCollation } from "../collation/collation.ts";
import { compileValueTest } from "../filters/compile-filter.ts";
import { conjunctsOf, type Filter, type Leaf, someCondition } from "../filters/filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { refuseSearch } from "../filters/searches.ts";
import { isNotANumber } from "../numbers/index.ts";
import { Scope } from "../scope.ts";
import type { Index } from "./index-definition.ts";
import { holdsString } from "./value-ranges.ts";

const MAX_PARTIAL_FILTER_DEPTH = 4;
const PARTIAL_FILTER_KINDS = new Set(["and", "or", "$eq", "$gt", "$gte", "$lt", "$lte", "in", "exists", "type", "geo"]);

/** Refuses a `partialFilterExpression` that the planner could not reason about. */
export function checkPartialFilter(spec: Doc): void {
  const filter = refuseSearch(parseFilter(spec), "a partial filter");
  if (someCondition(filter, ({ kind }) => kind === "expr" || kind === "schema" || kind === "sample")) {
    throw new SherdError(Code.QueryFeatureNotAllowed, "A partial filter cannot use $expr, $jsonSchema or $sampleRate.");
  }
  if (someCondition(filter, ({ kind }) => !PARTIAL_FILTER_KINDS.has(kind))) {
    throw new SherdError(
      Code.CannotCreateIndex,
      "A partial filter can use only equality, $gt, $gte, $lt, $lte, $in, $type, $exists: true, $geoWithin, $geoIntersects, $and and $or.",
    );
  }
  if (writtenDepth(spec) > MAX_PARTIAL_FILTER_DEPTH) {
    throw new SherdError(Code.CannotCreateIndex, `A partial filter can nest ${MAX_PARTIAL_FILTER_DEPTH} levels deep.`);
  }
}

function writtenDepth(spec: Doc): number {
  const clauses = spec
    .entries()
    .flatMap(([name, value]) => (name === "$and" || name === "$or" ? (value as Doc[]) : []));
  return 1 + clauses.reduce((deepest, clause) => Math.max(deepest, writtenDepth(clause)), 0);
}

/** Whether the index is sure to hold every document that matches. */
export function holdsAllMatches(index: Index, filter: Filter, collation: Collation | undefined): boolean {
  const reasoner = new Reasoner(collation, index.collation);
  if (index.partialFilter) return reasoner.implies(filter, index.partialFilter);
  if (!index.description.sparse) return true;
  return reasoner.implies(filter, { kind: "or", children: index.fields.map(({ path }) => ({ kind: "exists", path })) });
}

/** Whether every document that matches has something at the path. */
export function impliesExistence(filter: Filter, path: string): boolean {
  return new Reasoner(undefined, undefined).implies(filter, { kind: "exists", path });
}

/** Proves that a query implies a condition. It may miss a proof, but never finds a wrong one. */
class Reasoner {
  readonly #scope: Scope;
  readonly #stringsAgree: boolean;

  constructor(queryCollation: Collation | undefined, goalCollation: Collation | undefined) {
    this.#scope = new Scope({ collation: goalCollation });
    this.#stringsAgree = sameCollation(queryCollation, goalCollation);
  }

  implies(query: Filter, goal: Filter): boolean {
    if (goal.kind === "and") return goal.children.every((part) => this.implies(query, part));
    if (query.kind === "or") return query.children.every((branch) => this.implies(branch, goal));
    if (goal.kind === "or" && goal.children.some((branch) => this.implies(query, branch))) return true;
    if (query.kind === "and") return query.children.some((part) => this.implies(part, goal));
    if (query.kind === "in" && query.regexes.length === 0) {
      const goals = (goal.kind === "or" ? goal.children : [goal]).flatMap((leaf) =>
        "path" in leaf && leaf.path === query.path ? { leaf, test: compileValueTest(leaf, this.#scope) } : [],
      );
      return query.values.every((value) => goals.some(({ leaf, test }) => this.#valueImplies(value, leaf, test)));
    }
    if (!("path" in goal)) return false;
    if (query.kind === "not") return goal.kind === "exists" && excludesMissing(query.child, goal.path);
    return "path" in query && this.#leafImplies(query, goal);
  }

  #leafImplies(query: Leaf, goal: Leaf): boolean {
    if (query.kind === "elementFields" && goal.path.startsWith(`${query.path}.`) && !/\.\d+(\.|$)/.test(goal.path)) {
      // An element that is an array lacks every field, but a dotted path does not see it.
      const rest = { ...goal, path: goal.path.slice(query.path.length + 1) };
      return !matchesMissing(goal) && this.implies(query.filter, rest);
    }
    if (goal.kind === "exists") {
      const isBelow = query.path === goal.path || query.path.startsWith(`${goal.path}.`);
      return isBelow && !matchesMissing(query);
    }
    if (query.path !== goal.path) return false;
    if (query.kind === "$eq") return this.#valueImplies(query.value, goal);
    if (query.kind === "elementValue") {
      return (
        !/\.\d+$/.test(goal.path) &&
        conjunctsOf(query.filter).some((part) => !("filter" in part) && this.implies(part, goal))
      );
    }
    if (query.kind === "geo") return goal.kind === "geo" && query.source.equals(goal.source);
    if (query.kind === "type") return goal.kind === "type" && [...query.types].every((type) => goal.types.has(type));
    if (!("value" in query) || query.value === MIN_KEY || query.value === MAX_KEY) return false;
    if (goal.kind === "type") return this.#valueImplies(query.value, goal);
    if (!("value" in goal) || goal.kind[1] !== query.kind[1] || rankOf(goal.value) !== rankOf(query.value))
      return false;
    if (isNotANumber(query.value) || isNotANumber(goal.value) || (!this.#stringsAgree && holdsString(query.value)))
      return false;
    const margin =
      compare(query.value, goal.value, this.#scope.collation?.compare) * (goal.kind.startsWith("$gt") ? 1 : -1);
    return margin > 0 || (margin === 0 && (goal.kind.endsWith("e") || goal.kind === query.kind));
  }

  /** Whether everything that a query finds equal to `value` meets the goal. */
  #valueImplies(value: Value, goal: Leaf, test = compileValueTest(goal, this.#scope)): boolean {
    if (value === null) return test(null) && test(undefined);
    if (goal.kind === "exists") return true;
    if (goal.kind !== "type") return (this.#stringsAgree || !holdsString(value)) && test(value);
    return [...TYPES_BY_NAME.values()].every((type) => rankOfType(type) !== rankOf(value) || goal.types.has(type));
  }
}

function matchesMissing(leaf: Leaf): boolean {
  return compileValueTest(leaf, new Scope())(undefined);
}

/** `{a: {$ne: null}}` needs `a`. With a dotted path it does not, because an array on the way may hide the gap. */
function excludesMissing(negated: Filter, path: string): boolean {
  return "path" in negated && negated.path === path && !path.includes(".") && matchesMissing(negated);
}
