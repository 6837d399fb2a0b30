/** Arrays as sets. Of elements that compare as equal, the first stands for all. */
import { compare, identityOf, type Value } from "@sherd/document";
import type { Call } from "./call.ts";
import { bounded } from "./limits.ts";
import { type Evaluate, isTruthy } from "./result.ts";
import { binaryOrNull, type Family, type Operator, positional, unary, variadicOrNull } from "./signatures.ts";

type ValueSet = Map<string, Value>;

function setOf(elements: readonly Value[], { scope }: Call, set: ValueSet = new Map()): ValueSet {
  const { stringKey } = scope;
  for (const element of elements) {
    scope.spend(1);
    const identity = identityOf(element, stringKey);
    if (!set.has(identity)) set.set(identity, element);
  }
  return set;
}

function isSubset(part: ValueSet, whole: ValueSet): boolean {
  return part.size <= whole.size && [...part.keys()].every((identity) => whole.has(identity));
}

function union(arrays: Value[][], call: Call): Value[] {
  const set: ValueSet = new Map();
  for (const array of arrays) setOf(array, call, set);
  return bounded([...set.values()]);
}

function intersection([first = [], ...others]: Value[][], call: Call): Value[] {
  const common = setOf(first, call);
  for (const other of others) {
    const set = setOf(other, call);
    for (const identity of common.keys()) if (!set.has(identity)) common.delete(identity);
  }
  return [...common.values()];
}

/** Gives a sorted array. MongoDB takes constants last, which decides the error, and the type of a shared number. */
function combining(code: number, combine: (arrays: Value[][], call: Call) => Value[]): Operator {
  return variadicOrNull(
    (value, call) => call.array(value, code),
    (arrays, call) => {
      const { compareStrings } = call.scope;
      return combine(arrays, call).sort((a, b) => {
        call.scope.spend(1);
        return compare(a, b, compareStrings);
      });
    },
    "constantsLast",
  );
}

function difference(a: Value, b: Value, call: Call): Value[] {
  const kept = setOf(call.array(a, 17048, "first argument"), call);
  for (const identity of setOf(call.array(b, 17049, "second argument"), call).keys()) kept.delete(identity);
  return [...kept.values()];
}

function equality(operands: Evaluate[], call: Call): Evaluate {
  const [first, ...others] = operands.map((operand) =>
    call.prepare([operand], (value) => setOf(call.array(value, operand.constant ? 5887502 : 17044), call)),
  );
  return (root) => {
    const expected = first(root);
    return others.every((other) => {
      const set = other(root);
      return set.size === expected.size && isSubset(set, expected);
    });
  };
}

function inclusion([part, whole]: Evaluate[], call: Call): Evaluate {
  const partOf = call.prepare([part], (value) => setOf(call.array(value, 17046, "first argument"), call));
  const code = whole.constant && !part.constant ? 17311 : 17042;
  const wholeOf = call.prepare([whole], (value) => setOf(call.array(value, code, "second argument"), call));
  return (root) => isSubset(partOf(root), wholeOf(root));
}

export const SETS: Family = {
  $setUnion: combining(17043, union),
  $setIntersection: combining(17047, intersection),
  $setDifference: binaryOrNull(difference),
  $setEquals: positional(2, Infinity, equality, 17045),
  $setIsSubset: positional(2, 2, inclusion),
  $allElementsTrue: unary((value, call) => call.array(value, 17040).every(isTruthy)),
  $anyElementTrue: unary((value, call) => call.array(value, 17041).some(isTruthy)),
};
