import { compare, Doc, equals, identityOf, isNumeric, UNDEFINED, type Value } from "@sherd/document";
import { exactInt32 } from "../numbers/index.ts";
import { sortValueAt } from "../path-values.ts";
import type { Call } from "./call.ts";
import { parseFieldPath } from "./field-path.ts";
import { bounded, checkElementCount, joinArrays } from "./limits.ts";
import { constant, type Evaluate, isNullish, type Result } from "./result.ts";
import {
  binaryOrNull,
  type Family,
  positional,
  readArguments,
  unary,
  unaryOrNull,
  variadicOrNull,
} from "./signatures.ts";

/** At these lengths, `$in` looks a value up in a constant array. A longer one would take too long to hash. */
const MIN_HASHED_LENGTH = 16;
const MAX_HASHED_LENGTH = 200_000;

function membership([sought, input]: Evaluate[], call: Call): Evaluate {
  const { compareStrings, stringKey } = call.scope;
  const known = input.constant?.value;
  if (Array.isArray(known) && known.length >= MIN_HASHED_LENGTH && known.length <= MAX_HASHED_LENGTH) {
    const identities = new Set(known.map((element) => identityOf(element, stringKey)));
    return (root) => {
      const value = sought(root);
      return identities.has(identityOf(value === undefined ? UNDEFINED : value, stringKey));
    };
  }
  return (root) => {
    const value = sought(root);
    return call.array(input(root), 40081, "second argument").some((element) => equals(element, value, compareStrings));
  };
}

function indexOf([input, sought, start, end]: Evaluate[], call: Call): Evaluate {
  const { compareStrings } = call.scope;
  const bound = (value: Result, role: string): number =>
    call.atLeast(call.int32(value, 9711600, role), 0, 9711601, role);
  const code = input.constant && [sought, start, end].some((other) => other && !other.constant) ? 50809 : 40090;
  return (root) => {
    const elements = input(root);
    if (isNullish(elements)) return null;
    const array = call.array(elements, code);
    const from = start ? bound(start(root), "start") : 0;
    const to = end ? Math.min(bound(end(root), "end"), array.length) : array.length;
    const value = sought(root);
    for (let at = from; at < to; at++) if (equals(array[at], value, compareStrings)) return at;
    return -1;
  };
}

function range([from, to, by = constant(1)]: Evaluate[], call: Call): Evaluate {
  return (root) => {
    const start = call.int32(from(root), 34444, "start", 34443);
    const end = call.int32(to(root), 34446, "end", 34445);
    const step = call.int32(by(root), 34448, "step", 34447);
    if (step === 0) throw call.error(34449, "needs a step other than 0");
    const count = Math.max(0, Math.ceil((end - start) / step));
    checkElementCount(count);
    call.scope.spend(count);
    const numbers = new Array<number>(count);
    for (let at = 0; at < count; at++) numbers[at] = (start + at * step) | 0;
    return numbers;
  };
}

function slice([input, second, third]: Evaluate[], call: Call): Evaluate {
  return (root) => {
    const [elements, position] = [input(root), second(root)];
    if (isNullish(elements) || isNullish(position)) return null;
    const array = call.array(elements, 28724);
    const at = call.int32(position, 28726, "second argument", 28725);
    if (!third) return at < 0 ? array.slice(at) : array.slice(0, at);
    const count = third(root);
    if (isNullish(count)) return null;
    const start = at < 0 ? Math.max(0, array.length + at) : at;
    return array.slice(start, start + call.atLeast(call.int32(count, 28728, "count", 28727), 1, 28729, "count"));
  };
}

const ZIP = {
  notDocument: 34460,
  unknown: 34464,
  required: {},
  optional: ["inputs", "useLongestLength", "defaults"],
} as const;

function zip(operand: Value, call: Call): Evaluate {
  const { inputs = [], defaults = [], useLongestLength = false } = readArguments(ZIP, operand, call);
  const columns = call.array(inputs, 34461, "inputs").map((spec) => call.compile(spec));
  const fillers = call.array(defaults, 34462, "defaults").map((spec) => call.compile(spec));
  if (typeof useLongestLength !== "boolean")
    throw call.mismatch(useLongestLength, 34463, "true or false", "useLongestLength");
  if (columns.length === 0) throw call.error(34465, "needs one input or more");
  if (fillers.length > 0 && !useLongestLength)
    throw call.error(34466, "takes defaults only with useLongestLength: true");
  if (fillers.length > 0 && fillers.length !== columns.length)
    throw call.error(34467, "needs one default for each input");
  return (root) => {
    const arrays: Value[][] = [];
    for (const column of columns) {
      const value = column(root);
      if (isNullish(value)) return null;
      arrays.push(call.array(value, 34468));
    }
    const lengths = arrays.map((array) => array.length).sort((a, b) => a - b);
    const length = lengths[useLongestLength ? lengths.length - 1 : 0];
    checkElementCount(length * (arrays.length + 1));
    const filling = arrays.map((_, at) => (length > lengths[0] ? fillers[at]?.(root) : null) ?? null);
    return bounded(
      Array.from({ length }, (_, row) => {
        call.scope.spend(arrays.length);
        return arrays.map((array, at) => (row < array.length ? array[row] : filling[at]));
      }),
    );
  };
}

interface SortKey {
  readonly steps: readonly string[];
  readonly direction: number;
}

function directionOf(value: Value, code: number, call: Call): number {
  const direction = exactInt32(value);
  if (direction === 1 || direction === -1) return direction;
  throw call.mismatch(value, code, "1 or -1", "direction");
}

function sortKeys(sortBy: Value, call: Call): SortKey[] {
  if (isNumeric(sortBy)) return [{ steps: [], direction: directionOf(sortBy, 2942506, call) }];
  if (!(sortBy instanceof Doc)) throw call.mismatch(sortBy, 2942507, "1, -1 or a document of fields", "sortBy");
  if (sortBy.isEmpty) throw call.error(2942505, "needs one field or more in sortBy");
  return sortBy
    .entries()
    .map(([path, order]) => ({ direction: directionOf(order, 2942505, call), steps: parseFieldPath(path) }));
}

const SORT_ARRAY = { notDocument: 2942500, unknown: 2942501, required: { input: 2942502, sortBy: 2942503 } };

function sortArray(operand: Value, call: Call): Evaluate {
  const specs = readArguments(SORT_ARRAY, operand, call);
  const [input, keys] = [call.compile(specs.input), sortKeys(specs.sortBy, call)];
  const { scope } = call;
  const { compareStrings } = scope;
  return (root) => {
    const elements = input(root);
    if (isNullish(elements)) return null;
    const array = call.array(elements, 2942504);
    checkElementCount(array.length * keys.length);
    const columns = keys.map(({ steps }) => array.map((element) => sortValueAt(element, steps)));
    const order = [...array.keys()].sort((a, b) => {
      scope.spend(1);
      for (let at = 0; at < keys.length; at++) {
        const difference = compare(columns[at][a], columns[at][b], compareStrings);
        if (difference !== 0) return difference * keys[at].direction;
      }
      return 0;
    });
    return order.map((at) => array[at]);
  };
}

export const ARRAYS: Family = {
  $size: unary((value, call) => call.array(value, 17124).length),
  $isArray: unary((value) => Array.isArray(value)),
  $arrayElemAt: binaryOrNull((array, index, call) =>
    call.array(array, 28689).at(call.int32(index, 28691, "index", 28690)),
  ),
  $first: unaryOrNull((array, call) => call.array(array, 28689).at(0)),
  $last: unaryOrNull((array, call) => call.array(array, 28689).at(-1)),
  $in: positional(2, 2, membership),
  $indexOfArray: positional(2, 4, indexOf),
  $concatArrays: variadicOrNull((value, call) => call.array(value, 28664), joinArrays),
  $reverseArray: unaryOrNull((array, call) => call.array(array, 34435).toReversed()),
  $range: positional(2, 3, range),
  $slice: positional(2, 3, slice),
  $zip: zip,
  $sortArray: sortArray,
};
