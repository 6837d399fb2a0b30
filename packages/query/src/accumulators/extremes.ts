// $min, $max, $minN, $maxN, $top, $bottom, $topN and $bottomN.
import { compare, FieldParser, type FieldValues, field, type Value } from "@sherd/document";
import { compileExpression, isNullish, type Result } from "../expressions/index.ts";
import { Allowance, footprint } from "../pipeline/memory.ts";
import { compileSort, parseSort } from "../sorting/sort.ts";
import {
  type AccumulationParser,
  type Accumulator,
  compileN,
  inputOf,
  type SlidingAccumulator,
} from "./accumulator.ts";
import { OneValue, parseInputAndN } from "./ends.ts";
import { SortedList } from "./sorted-list.ts";

/** Which inputs are best, and how the best, in order, make a result. */
interface Ranking {
  compare(a: Value, b: Value): number;
  format(best: Value[]): Value;
}

/** The best `n` inputs that are not null. It gathers twice that many before it sorts. */
class Best implements Accumulator {
  readonly #n: number;
  readonly #ranking: Ranking;
  readonly #allowance: Allowance;
  readonly #values: Value[] = [];
  /** The worst of `n` that are held: only a better input matters. */
  #cutoff: Value | undefined;

  constructor(n: number, ranking: Ranking, allowance: Allowance) {
    this.#n = n;
    this.#ranking = ranking;
    this.#allowance = allowance;
  }

  add(input: Result): void {
    if (isNullish(input) || (this.#cutoff !== undefined && this.#ranking.compare(input, this.#cutoff) >= 0)) return;
    if (this.#values.push(this.#allowance.hold(input)) >= 2 * this.#n) this.#prune();
  }

  state(): Value[] {
    this.#prune();
    return [...this.#values];
  }

  merge(state: Value): void {
    for (const value of state as Value[]) this.add(value);
  }

  result(): Value {
    return this.#ranking.format(this.state());
  }

  #prune(): void {
    for (const dropped of this.#values.sort(this.#ranking.compare).splice(this.#n)) {
      this.#allowance.charge(-footprint(dropped));
    }
    this.#cutoff = this.#values[this.#n - 1];
  }
}

function slidingBest(n: number, ranking: Ranking): SlidingAccumulator {
  const sorted = new SortedList<Value>(ranking.compare);
  return {
    holdsInputs: true,
    add: (input) => isNullish(input) || sorted.add(input),
    remove: (input) => isNullish(input) || sorted.remove(input),
    result: () => ranking.format(sorted.first(n)),
  };
}

/** `sign` is 1 for the least and -1 for the greatest. */
export function extreme(sign: number): AccumulationParser {
  return (argument, scope) => {
    const strings = scope.compareStrings;
    const ranking: Ranking = { compare: (a, b) => sign * compare(a, b, strings), format: ([best]) => best ?? null };
    const replaces = (input: Result, held: Result): boolean =>
      !isNullish(input) && (held === undefined || ranking.compare(input, held) < 0);
    return {
      ...inputOf(argument, scope),
      create: (_key, meter) => new OneValue(meter, replaces),
      slide: () => slidingBest(1, ranking),
    };
  };
}

export function extremes(sign: number): AccumulationParser {
  return (argument, scope, name) => {
    const { input, nOf } = parseInputAndN(argument, scope, name, 5787900);
    const strings = scope.compareStrings;
    const ranking: Ranking = { compare: (a, b) => sign * compare(a, b, strings), format: (best) => best };
    return {
      ...inputOf(input, scope),
      create: (key, meter) => new Best(nOf(key), ranking, new Allowance(name, meter)),
      slide: () => slidingBest(nOf(null), ranking),
    };
  };
}

const RANKED = { output: field.any.required(5788004), sortBy: field.document.strict(5788604).required(5788005) };

/** An input is the document's sort values followed by its output. `sign` is 1 for the top and -1 for the bottom. */
export function ranked(sign: number, many: boolean): AccumulationParser {
  const codes = { notDocument: 5788001, unknown: 5788002 };
  const options = many
    ? new FieldParser({ n: field.any.required(5788003), ...RANKED }, codes)
    : new FieldParser(RANKED, codes);
  return (argument, scope, name) => {
    const { n = 1, ...given }: FieldValues<typeof RANKED> & { n?: Value } = options.parse(argument, name);
    const output = compileExpression(given.output, scope);
    const fields = parseSort(given.sortBy);
    const sort = compileSort(fields, scope.collation);
    const nOf = compileN(n, scope, name);
    const ranking: Ranking = {
      compare: (a, b) => sign * sort.compare(a as Value[], b as Value[]),
      format: (best) => {
        const outputs = best.map((input) => (input as Value[])[fields.length]);
        return many ? (sign > 0 ? outputs : outputs.reverse()) : (outputs[0] ?? null);
      },
    };
    return {
      input: (document) => [...sort.values(document), output.evaluate(document) ?? null],
      reads: [{ ...output, paths: [...output.paths, ...fields.map(({ path }) => path)] }],
      create: (key, meter) => new Best(nOf(key), ranking, new Allowance(name, meter)),
      slide: () => slidingBest(nOf(null), ranking),
    };
  };
}
