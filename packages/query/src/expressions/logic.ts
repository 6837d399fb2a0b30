/** Comparisons, Boolean operators and conditionals. */
import { compare, Doc, type Value } from "@sherd/document";
import type { Call } from "./call.ts";
import { constant, type Evaluate, isNullish, isTruthy } from "./result.ts";
import { type Family, named, type Operator, positional, readArguments, unary, variadic } from "./signatures.ts";

/** The three results are for less, equal and greater. */
function comparison(...results: [Value, Value, Value]): Operator {
  return positional(2, 2, ([left, right], { scope: { compareStrings } }) => {
    if (!right.constant) return (root) => results[compare(left(root), right(root), compareStrings) + 1];
    const { value } = right.constant;
    return (root) => results[compare(left(root), value, compareStrings) + 1];
  });
}

/** The first operand whose truth is `decisive` ends the evaluation. A constant one does so wherever it stands. */
function junction(decisive: boolean): Operator {
  return variadic((operands) => {
    if (operands.some((operand) => operand.constant && isTruthy(operand.constant.value) === decisive)) {
      return constant(decisive);
    }
    return (root) => {
      for (const operand of operands) if (isTruthy(operand(root)) === decisive) return decisive;
      return !decisive;
    };
  });
}

function choice([condition, whenTrue, whenFalse]: Evaluate[]): Evaluate {
  if (condition.constant) return isTruthy(condition.constant.value) ? whenTrue : whenFalse;
  return (root) => (isTruthy(condition(root)) ? whenTrue(root) : whenFalse(root));
}

const listedCondition = positional(3, 3, choice);
const namedCondition = named(
  // biome-ignore lint/suspicious/noThenProperty: the name of the argument
  { notDocument: 16020, unknown: 17083, required: { if: 17080, then: 17081, else: 17082 } },
  (operands) => choice([operands.if, operands.then, operands.else]),
);

const SWITCH = { notDocument: 40060, unknown: 40067, required: {}, optional: ["branches", "default"] } as const;
// biome-ignore lint/suspicious/noThenProperty: the name of the argument
const BRANCH = { notDocument: 40062, unknown: 40063, required: { case: 40064, then: 40065 } };

/** A branch that constants rule out is dropped, and with it the errors of folding it. */
function compileSwitch(operand: Value, call: Call): Evaluate {
  const specs = readArguments(SWITCH, operand, call);
  const branchSpecs = specs.branches === undefined ? [] : call.array(specs.branches, 40061, "branches");
  if (branchSpecs.length === 0) throw call.error(40068, "needs one branch or more");
  const branches: [condition: Evaluate, result: Evaluate][] = [];
  let otherwise = specs.default === undefined ? undefined : call.compile(specs.default);
  let isDecided = false;
  for (const branch of branchSpecs.map((spec) => readArguments(BRANCH, spec, call))) {
    if (isDecided) {
      call.discard([branch.case, branch.then]);
      continue;
    }
    const condition = call.compile(branch.case);
    isDecided = condition.constant !== undefined && isTruthy(condition.constant.value);
    if (isDecided) otherwise = call.compile(branch.then);
    else if (condition.constant) call.discard(branch.then);
    else branches.push([condition, call.compile(branch.then)]);
  }
  return (root) => {
    for (const [condition, result] of branches) if (isTruthy(condition(root))) return result(root);
    if (otherwise) return otherwise(root);
    throw call.error(branches.length === 0 ? 40069 : 40066, "found no branch that applies, and has no default");
  };
}

function firstPresent(operands: Evaluate[]): Evaluate {
  const [candidates, fallback] = [operands.slice(0, -1), operands[operands.length - 1]];
  return (root) => {
    for (const candidate of candidates) {
      const value = candidate(root);
      if (!isNullish(value)) return value;
    }
    return fallback(root);
  };
}

export const LOGIC: Family = {
  $cmp: comparison(-1, 0, 1),
  $eq: comparison(false, true, false),
  $ne: comparison(true, false, true),
  $lt: comparison(true, false, false),
  $lte: comparison(true, true, false),
  $gt: comparison(false, false, true),
  $gte: comparison(false, true, true),
  $and: junction(false),
  $or: junction(true),
  $not: unary((value) => !isTruthy(value)),
  $cond: (operand, call) => (operand instanceof Doc ? namedCondition : listedCondition)(operand, call),
  $switch: compileSwitch,
  $ifNull: positional(2, Infinity, firstPresent, 1257300),
};
