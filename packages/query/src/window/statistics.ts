// $covariancePop, $covarianceSamp, $expMovingAvg and $minMaxScaler.
import {
  Code,
  compare,
  Decimal,
  Doc,
  Double,
  describe,
  FieldParser,
  field,
  isNumeric,
  type Numeric,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { inputOf, type SlidingAccumulator } from "../accumulators/accumulator.ts";
import { extreme } from "../accumulators/extremes.ts";
import { SlidingSum } from "../accumulators/sliding-sum.ts";
import { compileExpression, type Result } from "../expressions/index.ts";
import { add, divide, exactInt64, isFiniteNumber, isZero, multiply, subtract, toDecimal } from "../numbers/index.ts";
import { parseFrame } from "./frame.ts";
import { accumulatingFunction, slidingFunction } from "./sliding.ts";
import {
  badWindow,
  REQUIRED_EXPRESSION,
  refuseWindow,
  requireSort,
  WINDOW_CODES,
  type WindowCall,
  type WindowParser,
} from "./window-function.ts";

/** Updates the co-moment about the running means. Pairs that are not finite are kept apart, and decide the result. */
class Covariance implements SlidingAccumulator {
  readonly #sample: boolean;
  readonly #nonFinite = new SlidingSum();
  readonly #x = new SlidingSum();
  readonly #y = new SlidingSum();
  #comoment = new SlidingSum();
  #count = 0;

  constructor(sample: boolean) {
    this.#sample = sample;
  }

  add(input: Result): void {
    const pair = this.#finitePair(input, "add");
    if (pair === undefined) return;
    const [x, y] = pair;
    const meanX = this.#x.mean();
    this.#x.add(x);
    this.#y.add(y);
    this.#count++;
    if (meanX !== null) this.#comoment.add(multiply(subtract(x, meanX), subtract(y, this.#y.mean() as Numeric)));
  }

  remove(input: Result): void {
    const pair = this.#finitePair(input, "remove");
    if (pair === undefined) return;
    const [x, y] = pair;
    const meanY = this.#y.mean() as Numeric;
    this.#x.remove(x);
    this.#y.remove(y);
    if (--this.#count === 0) this.#comoment = new SlidingSum();
    else this.#comoment.add(multiply(subtract(this.#x.mean() as Numeric, x), subtract(y, meanY)));
  }

  result(): Value {
    if (this.#count === 1 && !this.#sample) return new Double(0);
    const divisor = this.#sample ? this.#count - 1 : this.#count;
    if (divisor <= 0) return null;
    return this.#nonFinite.mean() ?? divide(this.#comoment.result(), new Double(divisor));
  }

  #finitePair(input: Result, change: "add" | "remove"): Numeric[] | undefined {
    if (!Array.isArray(input) || input.length !== 2 || !input.every(isNumeric)) return undefined;
    const nonFinite = input.filter((value) => !isFiniteNumber(value));
    for (const value of nonFinite) this.#nonFinite[change](new Double(toNumber(value)));
    return nonFinite.length === 0 ? input : undefined;
  }
}

export function covariance(sample: boolean): WindowParser {
  return (call) =>
    slidingFunction(call, { ...inputOf(call.argument, call.scope), slide: () => new Covariance(sample) });
}

const MOVING_AVERAGE = new FieldParser({ input: REQUIRED_EXPRESSION, N: field.any, alpha: field.any }, WINDOW_CODES);
const SCALER = new FieldParser({ input: REQUIRED_EXPRESSION, min: field.any, max: field.any }, WINDOW_CODES);

function parseWeight(n: Value | undefined, alpha: Value | undefined): Numeric {
  if ((n === undefined) === (alpha === undefined)) throw badWindow("$expMovingAvg needs either 'N' or 'alpha'");
  if (isNumeric(alpha) && compare(alpha, 0) > 0 && compare(alpha, 1) < 0) return toDecimal(alpha);
  const count = exactInt64(n);
  if (count !== undefined && count > 0n) return divide(toDecimal(2), add(count, 1));
  throw badWindow("$expMovingAvg needs a whole 'N' above 0, or an 'alpha' between 0 and 1");
}

/** Computed in decimal, so that rounding errors do not build up over a long series. */
export const exponentialMovingAverage: WindowParser = (call) => {
  const { name, argument, scope } = call;
  refuseWindow(call);
  const options = MOVING_AVERAGE.parse(argument, name);
  const input = compileExpression(options.input, scope);
  const weight = parseWeight(options.N, options.alpha);
  const remainder = subtract(1, weight);
  requireSort(call);
  return {
    reads: [input],
    *compute(partition) {
      let average: Numeric | undefined;
      let sawDecimal = false;
      for (let position = 0; position < partition.length; position++) {
        const value = input.evaluate(partition.at(position));
        if (isNumeric(value))
          average = average ? add(multiply(value, weight), multiply(average, remainder)) : toDecimal(value);
        sawDecimal ||= value instanceof Decimal;
        yield average === undefined ? null : sawDecimal ? average : new Double(toNumber(average));
      }
    },
  };
};

function parseScale({ name, argument, scope }: WindowCall): [input: Value, low: Numeric, high: Numeric] {
  if (!(argument instanceof Doc) || argument.names[0]?.startsWith("$")) return [argument, 0, 1];
  const options = SCALER.parse(argument, name);
  if (argument.has("min") !== argument.has("max")) throw badWindow(`${name} takes both 'min' and 'max', or neither`);
  const [low, high] = ["min", "max"].map(
    (end, fallback) => compileExpression(argument.get(end) ?? fallback, scope).constant?.value,
  );
  if (!isNumeric(low) || !isNumeric(high) || compare(low, high) >= 0) {
    throw badWindow(`'min' and 'max' of ${name} must be constant numbers, with 'min' the lower`);
  }
  return [options.input, low, high];
}

export const minMaxScaler: WindowParser = (call) => {
  const { name, scope } = call;
  const [spec, low, high] = parseScale(call);
  if (!parseFrame(call).includesCurrent) throw badWindow(`the window of ${name} must include the current document`);
  const input = compileExpression(spec, scope);
  const extremes = [1, -1].map((sign) => accumulatingFunction(call, extreme(sign)(spec, scope, name)));
  return {
    reads: [input],
    *compute(partition) {
      const columns = extremes.map(({ compute }) => compute(partition));
      for (let position = 0; position < partition.length; position++) {
        const values = [input.evaluate(partition.at(position)) ?? null];
        for (const column of columns) {
          let end = column.next().value;
          for (; end === undefined; end = column.next().value) yield undefined;
          values.push(end);
        }
        if (!values.every(isNumeric)) {
          throw new SherdError(
            Code.TypeMismatch,
            `${name} takes numbers, not ${describe(values.find((each) => !isNumeric(each)))}`,
          );
        }
        const [value, least, greatest] = values;
        const spread = subtract(greatest, least);
        yield isZero(spread) ? low : add(multiply(divide(subtract(value, least), spread), subtract(high, low)), low);
      }
    },
  };
};
