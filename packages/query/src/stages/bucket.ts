import {
  compare,
  Doc,
  describe,
  FieldParser,
  field,
  missingField,
  rankOf,
  SherdError,
  type Value,
} from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import type { ParseContext, Stage } from "../pipeline/stage.ts";
import { variablesNamedIn } from "../pipeline/subquery.ts";
import type { Scope } from "../scope.ts";
import { parseGroup } from "./group.ts";
import { parseSortStage } from "./sort.ts";

export const COUNT_OUTPUT: Doc = Doc.of({ count: Doc.of({ $sum: 1 }) });

/** Whether an expression is a field path, a variable or an operator. */
export function isComputed(spec: Value): boolean {
  const first = spec instanceof Doc ? spec.names[0] : spec;
  return typeof first === "string" && first.startsWith("$");
}

function constantOf(spec: Value, scope: Scope, what: string, code: number): Value {
  const { constant } = compileExpression(spec, scope);
  const named = variablesNamedIn(spec);
  if (constant === undefined || named.has("NOW") || named.has("CLUSTER_TIME")) {
    throw new SherdError(code, `${what} of $bucket cannot depend on the documents or the clock`);
  }
  return constant.value ?? null;
}

function parseBoundaries(specs: readonly Value[], scope: Scope): Value[] {
  const boundaries = specs.map((spec) => constantOf(spec, scope, "a boundary", 40191));
  if (boundaries.length < 2) throw new SherdError(40192, "$bucket needs at least two boundaries");
  for (let at = 1; at < boundaries.length; at++) {
    const [lower, upper] = [boundaries[at - 1], boundaries[at]];
    if (rankOf(lower) !== rankOf(upper)) throw new SherdError(40193, "the boundaries of $bucket must be of one type");
    if (compare(lower, upper, scope.compareStrings) >= 0) {
      throw new SherdError(40194, `the boundaries of $bucket must ascend, but the one at position ${at} does not`);
    }
  }
  return boundaries;
}

const literal = (value: Value): Doc => Doc.of({ $literal: value });

/** A binary search, as an expression, for the greatest of `lowers` that `$$value` reaches. */
function searchAmong(lowers: readonly Value[]): Doc {
  if (lowers.length === 1) return literal(lowers[0]);
  const middle = lowers.length >> 1;
  const isBelow = Doc.of({ $lt: ["$$value", literal(lowers[middle])] });
  return Doc.of({ $cond: [isBelow, searchAmong(lowers.slice(0, middle)), searchAmong(lowers.slice(middle))] });
}

const BUCKET = new FieldParser(
  {
    groupBy: field.ofType("a path or an operator", (given): given is Value => isComputed(given)).strict(40202),
    boundaries: field.array.strict(40200),
    default: field.any,
    output: field.document.strict(40196),
  },
  { notDocument: 40201, unknown: "ignored" },
);

export function parseBucket(spec: Value, context: ParseContext): Stage[] {
  const { scope } = context;
  const given = BUCKET.parse(spec, "$bucket");
  const { default: defaultSpec, output = COUNT_OUTPUT } = given;
  const checked = given.boundaries && parseBoundaries(given.boundaries, scope);
  // MongoDB reports a mistake in the boundaries before an unknown or a missing option.
  const unknown = (spec as Doc).names.find((name) => !Object.hasOwn(BUCKET.declaration, name));
  if (unknown !== undefined) throw new SherdError(40197, `${describe(unknown)} is an unknown field of $bucket`);
  const groupBy = given.groupBy ?? missingField("$bucket.groupBy", 40198);
  const boundaries = checked ?? missingField("$bucket.boundaries", 40198);
  const [lowest, highest] = [boundaries[0], boundaries[boundaries.length - 1]];
  const other = defaultSpec === undefined ? undefined : constantOf(defaultSpec, scope, "the default", 40195);
  const strings = scope.compareStrings;
  if (other !== undefined && compare(other, lowest, strings) >= 0 && compare(other, highest, strings) < 0) {
    throw new SherdError(40199, "the default of $bucket must lie outside its boundaries");
  }
  const isInside = Doc.of({
    $and: [Doc.of({ $gte: ["$$value", literal(lowest)] }), Doc.of({ $lt: ["$$value", literal(highest)] })],
  });
  const branch = Doc.fromFields(["case", "then"], [isInside, searchAmong(boundaries.slice(0, -1))]);
  const choice = Doc.of({
    $switch: Doc.of({ branches: [branch], default: other === undefined ? undefined : literal(other) }),
  });
  const key = Doc.of({ $let: Doc.of({ vars: Doc.of({ value: groupBy }), in: choice }) });
  return [
    parseGroup(Doc.fromEntries([["_id", key], ...output.entries()]), context),
    parseSortStage(Doc.of({ _id: 1 }), context),
  ];
}
