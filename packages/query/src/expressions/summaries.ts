/** The accumulators that also work as expressions, on their operands or on the elements of one array. */
import { Code, compare, Doc, isNumeric, toNumber, type Value } from "@sherd/document";
import { parseN } from "../accumulators/count-argument.ts";
import { Deviation } from "../accumulators/deviation.ts";
import { checkPercentileMethod, parsePercentiles, percentilesOf } from "../accumulators/percentile.ts";
import { doubleOrNull, Sum } from "../numbers/index.ts";
import type { Call } from "./call.ts";
import { bounded } from "./limits.ts";
import { type Evaluate, isNullish, type Result } from "./result.ts";
import { type Family, named, type Operator, readArguments, variadic } from "./signatures.ts";

function valuesIn(value: Result, call: Call): readonly Result[] {
  if (!Array.isArray(value)) return [value];
  call.scope.spend(value.length);
  return value;
}

function summary(summarize: (values: readonly Result[], call: Call) => Value): Operator {
  return variadic(
    (operands, call) => (root) =>
      summarize(
        operands.length === 1 ? valuesIn(operands[0](root), call) : operands.map((operand) => operand(root)),
        call,
      ),
  );
}

function sumOf(values: readonly Result[]): Sum {
  const sum = new Sum();
  for (const value of values) sum.add(value);
  return sum;
}

function extreme(direction: 1 | -1): Operator {
  return summary((values, { scope: { compareStrings } }) => {
    let best: Value = null;
    for (const value of values) {
      if (!isNullish(value) && (best === null || compare(value, best, compareStrings) === direction)) best = value;
    }
    return best;
  });
}

function deviation(isSample: boolean): Operator {
  return summary((values) => {
    const spread = new Deviation();
    for (const value of values) if (isNumeric(value)) spread.add(toNumber(value));
    return doubleOrNull(spread.result(isSample));
  });
}

function mergeObjects(values: readonly Result[], call: Call): Doc {
  const fields = new Map<string, Value>();
  for (const value of values) {
    if (isNullish(value)) continue;
    const { names, values: fieldValues } = call.document(value, 40400);
    call.scope.spend(names.length);
    for (let at = 0; at < names.length; at++) fields.set(names[at], fieldValues[at]);
  }
  return bounded(Doc.fromEntries(fields));
}

function picking(notDocument: number, pick: (array: Value[], n: number, call: Call) => Value[]): Operator {
  return named(
    { notDocument, unknown: 5787901, required: { n: 5787906, input: 5787907 } },
    ({ n, input }, call) =>
      (root) => {
        const count = parseN(n(root));
        return pick(call.array(input(root), 5788200), count, call);
      },
  );
}

function pickingExtremes(direction: 1 | -1): Operator {
  return picking(5787900, (array, n, { scope }) => {
    const { compareStrings } = scope;
    const candidates = array.filter((element) => !isNullish(element));
    candidates.sort((a, b) => {
      scope.spend(1);
      return compare(b, a, compareStrings) * direction;
    });
    return candidates.slice(0, n);
  });
}

const { IDLFailedToParse: MISSING, IDLUnknownField: UNKNOWN } = Code;
const MEDIAN = { notDocument: 7436201, unknown: UNKNOWN, required: { input: MISSING, method: MISSING } };
const PERCENTILE = { notDocument: 7436200, unknown: UNKNOWN, required: { ...MEDIAN.required, p: MISSING } };

function percentiles(specs: { input: Value; method: Value }, fractions: number[], call: Call): (root: Doc) => Value[] {
  checkPercentileMethod(specs.method);
  const input = call.compile(specs.input);
  return (root) => {
    const value = input(root);
    // A lone number is every percentile of itself, even NaN, which a list leaves out.
    if (isNumeric(value)) return fractions.map(() => doubleOrNull(toNumber(value)));
    return percentilesOf(valuesIn(value, call).filter(isNumeric).map(toNumber), fractions).map(doubleOrNull);
  };
}

function compilePercentile(operand: Value, call: Call): Evaluate {
  const specs = readArguments(PERCENTILE, operand, call);
  const { constant } = call.compile(specs.p);
  if (!constant) throw call.error(7750300, "needs a p that does not depend on the document");
  return percentiles(specs, parsePercentiles(constant.value), call);
}

function compileMedian(operand: Value, call: Call): Evaluate {
  const evaluate = percentiles(readArguments(MEDIAN, operand, call), [0.5], call);
  return (root) => evaluate(root)[0];
}

export const SUMMARIES: Family = {
  $sum: summary((values) => sumOf(values).result()),
  $avg: summary((values) => sumOf(values).mean()),
  $min: extreme(-1),
  $max: extreme(1),
  $stdDevPop: deviation(false),
  $stdDevSamp: deviation(true),
  $mergeObjects: summary(mergeObjects),
  $firstN: picking(5787801, (array, n) => array.slice(0, n)),
  $lastN: picking(5787801, (array, n) => array.slice(-n)),
  $minN: pickingExtremes(-1),
  $maxN: pickingExtremes(1),
  $median: compileMedian,
  $percentile: compilePercentile,
};
