/** The operators that bind variables. */
import { Doc, type Value } from "@sherd/document";
import type { Variable } from "../scope.ts";
import type { Call } from "./call.ts";
import { chargeFor } from "./limits.ts";
import { type Evaluate, isNullish, isTruthy, type Result } from "./result.ts";
import { type Family, readArguments } from "./signatures.ts";
import { createVariable } from "./variables.ts";

/** A body that is only a path reports no steps of its own, and may still decode a large array. */
const ELEMENT_STEPS = 64;

const LET = { notDocument: 16874, unknown: 16875, required: { vars: 16876, in: 16877 } };
const MAP = { notDocument: 16878, unknown: 16879, required: { input: 16880, in: 16882 }, optional: ["as"] } as const;
const FILTER = {
  notDocument: 28646,
  unknown: 28647,
  required: { input: 28648, cond: 28650 },
  optional: ["as", "limit"],
} as const;
const REDUCE = { notDocument: 40075, unknown: 40076, required: { input: 40077, initialValue: 40078, in: 40079 } };

function compileLet(operand: Value, call: Call): Evaluate {
  const specs = readArguments(LET, operand, call);
  // An array counts as a document with numbers for names, which no variable may have.
  const vars = Array.isArray(specs.vars)
    ? Doc.fromEntries(specs.vars.map((spec, at) => [String(at), spec]))
    : specs.vars;
  const { names, values } = call.document(vars, 10065, "vars");
  const variables = names.map(createVariable);
  const definitions = values.map((spec) => call.compile(spec));
  const body = call.compile(specs.in, variables);
  if (body.constant) return body;
  // A variable that nothing reads is not evaluated, so it cannot fail.
  const read = [...variables.keys()].filter((at) => variables[at].isRead);
  return (root) => {
    for (const at of read) variables[at].value = definitions[at](root);
    return body(root);
  };
}

function elementVariable(name: Result): Variable {
  return createVariable(name === undefined ? "this" : typeof name === "string" ? name : "");
}

function compileMap(operand: Value, call: Call): Evaluate {
  const specs = readArguments(MAP, operand, call);
  const input = call.compile(specs.input);
  const current = elementVariable(specs.as);
  const body = call.compile(specs.in, [current]);
  const { budget } = call.scope;
  return (root) => {
    const elements = input(root);
    if (isNullish(elements)) return null;
    const { heldBytes } = budget;
    let bytes = 0;
    return call.array(elements, 16883).map((element) => {
      budget.spend(ELEMENT_STEPS);
      current.value = element;
      const result = body(root) ?? null;
      bytes = chargeFor(result, bytes);
      budget.hold(heldBytes + bytes);
      return result;
    });
  };
}

function compileFilter(operand: Value, call: Call): Evaluate {
  const specs = readArguments(FILTER, operand, call);
  const input = call.compile(specs.input);
  const current = elementVariable(specs.as);
  const condition = call.compile(specs.cond, [current]);
  const limit = call.compile(specs.limit ?? null);
  const { budget } = call.scope;
  return (root) => {
    const elements = input(root);
    if (isNullish(elements)) return null;
    const array = call.array(elements, 28651);
    const most = array.length === 0 ? null : limit(root);
    const count = isNullish(most) ? array.length : call.atLeast(call.int32(most, 327391, "limit"), 1, 327392, "limit");
    const kept: Value[] = [];
    const { heldBytes } = budget;
    for (let at = 0; at < array.length && kept.length < count; at++) {
      budget.spend(ELEMENT_STEPS);
      current.value = array[at];
      if (isTruthy(condition(root))) kept.push(array[at]);
      budget.hold(heldBytes);
    }
    return kept;
  };
}

function compileReduce(operand: Value, call: Call): Evaluate {
  const specs = readArguments(REDUCE, operand, call);
  const [input, initial] = [call.compile(specs.input), call.compile(specs.initialValue)];
  const [current, accumulated] = [createVariable("this"), createVariable("value")];
  const body = call.compile(specs.in, [current, accumulated]);
  const { budget } = call.scope;
  return (root) => {
    const elements = input(root);
    if (isNullish(elements)) return null;
    const array = call.array(elements, 40080);
    accumulated.value = initial(root);
    const { heldBytes } = budget;
    // The largest step so far stands for the accumulated value: measuring that at each step would take too long.
    let stepBytes = 0;
    for (const element of array) {
      budget.spend(ELEMENT_STEPS);
      current.value = element;
      accumulated.value = body(root);
      stepBytes = Math.max(stepBytes, budget.heldBytes - heldBytes - stepBytes);
      budget.hold(heldBytes + stepBytes);
    }
    return accumulated.value;
  };
}

export const BINDINGS: Family = { $let: compileLet, $map: compileMap, $filter: compileFilter, $reduce: compileReduce };
