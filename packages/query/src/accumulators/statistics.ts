// $sum, $count, $avg, $stdDevPop, $stdDevSamp, $percentile and $median.
import {
  Binary,
  Code,
  Doc,
  Double,
  FieldParser,
  field,
  isNumeric,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { compileExpression, type Result } from "../expressions/index.ts";
import { doubleOrNull, Sum } from "../numbers/index.ts";
import { Allowance } from "../pipeline/memory.ts";
import { type AccumulationParser, type Accumulator, inputOf, type SlidingAccumulator } from "./accumulator.ts";
import { Deviation } from "./deviation.ts";
import { checkPercentileMethod, parsePercentiles, percentileRank, percentilesOf } from "./percentile.ts";
import { SlidingSum } from "./sliding-sum.ts";
import { SortedList } from "./sorted-list.ts";

class Total extends Sum {
  override state(): Value {
    return this.plainState() ?? super.state();
  }
}

export const sum: AccumulationParser = (argument, scope) => ({
  ...inputOf(argument, scope),
  create: () => new Total(),
  slide: () => new SlidingSum(),
});

export const count: AccumulationParser = (argument, scope, name) => {
  if (argument instanceof Doc && argument.isEmpty) return sum(1, scope, name);
  throw new SherdError(Code.TypeMismatch, "the accumulator $count takes no argument: write {$count: {}}");
};

class Average implements Accumulator {
  readonly #sum = new Sum();

  add(input: Result): void {
    this.#sum.add(input);
  }

  state(): Value {
    return this.#sum.state();
  }

  merge(state: Value): void {
    this.#sum.merge(state);
  }

  result(): Value {
    return this.#sum.mean();
  }
}

export const average: AccumulationParser = (argument, scope) => ({
  ...inputOf(argument, scope),
  create: () => new Average(),
  slide: () => {
    const total = new SlidingSum();
    return { add: (input) => total.add(input), remove: (input) => total.remove(input), result: () => total.mean() };
  },
});

class StandardDeviation implements Accumulator {
  readonly #deviation = new Deviation();
  readonly #sample: boolean;

  constructor(sample: boolean) {
    this.#sample = sample;
  }

  add(input: Result): void {
    if (isNumeric(input)) this.#deviation.add(toNumber(input));
  }

  state(): Value {
    return this.#deviation.state().map(doubleOrNull);
  }

  merge(state: Value): void {
    this.#deviation.merge((state as Double[]).map(toNumber));
  }

  result(): Value {
    return doubleOrNull(this.#deviation.result(this.#sample));
  }
}

/** The update of Youngs and Cramer, which can be run backwards. It is null while a value is not finite. */
function slidingDeviation(sample: boolean): SlidingAccumulator {
  let [total, squares, size, nonFinite] = [new Sum(), new Sum(), 0, 0];
  const update = (input: Result, change: number): void => {
    if (!isNumeric(input)) return;
    const value = toNumber(input);
    if (!Number.isFinite(value)) {
      nonFinite += change;
      return;
    }
    const distance = size * value - toNumber(total.result());
    total.add(new Double(value * change));
    size += change;
    if (size === 0) total = new Sum();
    if (size <= 1) squares = new Sum();
    else squares.add(new Double((distance * distance * change) / (size * (size - change))));
  };
  return {
    add: (input) => update(input, 1),
    remove: (input) => update(input, -1),
    result: () => {
      const divisor = sample ? size - 1 : size;
      if (nonFinite > 0 || divisor <= 0) return null;
      const spread = toNumber(squares.result());
      return size === 1 || spread < 0 ? 0 : new Double(Math.sqrt(spread / divisor));
    },
  };
}

export function standardDeviation(sample: boolean): AccumulationParser {
  return (argument, scope) => ({
    ...inputOf(argument, scope),
    create: () => new StandardDeviation(sample),
    slide: () => slidingDeviation(sample),
  });
}

type PercentileFormat = (percentiles: (number | null)[]) => Value;

function rankable(input: Result): number | undefined {
  const number = isNumeric(input) ? toNumber(input) : Number.NaN;
  return Number.isNaN(number) ? undefined : number;
}

/** Keeps every number, so the answer is exact however the input was divided. */
function exactPercentiles(fractions: number[], format: PercentileFormat, allowance: Allowance): Accumulator {
  const numbers: number[] = [];
  return {
    add: (input) => {
      const number = rankable(input);
      if (number === undefined) return;
      allowance.charge(Float64Array.BYTES_PER_ELEMENT);
      numbers.push(number);
    },
    state: () => new Binary(0, Buffer.from(Float64Array.from(numbers).buffer)),
    merge: (state) => {
      const { bytes } = state as Binary;
      allowance.charge(bytes.length);
      for (let at = 0; at < bytes.length; at += Float64Array.BYTES_PER_ELEMENT) numbers.push(bytes.readDoubleLE(at));
    },
    result: () => format(percentilesOf(numbers, fractions)),
  };
}

function slidingPercentiles(fractions: number[], format: PercentileFormat): SlidingAccumulator {
  const sorted = new SortedList<number>((a, b) => (a < b ? -1 : a > b ? 1 : 0));
  const change = (method: "add" | "remove", input: Result): void => {
    const number = rankable(input);
    if (number !== undefined) sorted[method](number);
  };
  return {
    holdsInputs: true,
    add: (input) => change("add", input),
    remove: (input) => change("remove", input),
    result: () => format(fractions.map((p) => (sorted.length ? sorted.at(percentileRank(sorted.length, p)) : null))),
  };
}

const MEDIAN = new FieldParser({ input: field.any.required(), method: field.any.required() }, { notDocument: 7436100 });
const PERCENTILE = new FieldParser({ ...MEDIAN.declaration, p: field.any.required() }, { notDocument: 7429703 });

export const percentile: AccumulationParser = (argument, scope, name) => {
  const isMedian = name === "$median";
  const { input, method, p } = isMedian
    ? { ...MEDIAN.parse(argument, name), p: undefined }
    : PERCENTILE.parse(argument, name);
  let fractions = [0.5];
  if (p !== undefined) {
    const { constant } = compileExpression(p, scope);
    if (constant === undefined) throw new SherdError(7750300, "'p' of $percentile cannot depend on the documents");
    fractions = parsePercentiles(constant.value);
  }
  checkPercentileMethod(method);
  const format: PercentileFormat = (percentiles) =>
    isMedian ? doubleOrNull(percentiles[0]) : percentiles.map(doubleOrNull);
  return {
    ...inputOf(input, scope),
    create: (_key, meter) => exactPercentiles(fractions, format, new Allowance(name, meter)),
    slide: () => slidingPercentiles(fractions, format),
    resultIsCostly: true,
  };
};
