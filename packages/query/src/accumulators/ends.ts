// $first, $last, $firstN and $lastN.
import { FieldParser, field, type Value } from "@sherd/document";
import type { Result } from "../expressions/index.ts";
import { Allowance, footprint, keep, type Meter } from "../pipeline/memory.ts";
import { documentSpec } from "../pipeline/options.ts";
import type { Scope } from "../scope.ts";
import { type AccumulationParser, type Accumulator, compileN, inputOf, sliceOf } from "./accumulator.ts";

/** Holds one value, which a later input may replace. */
export class OneValue implements Accumulator {
  readonly #meter: Meter;
  readonly #replaces: (input: Result, held: Result) => boolean;
  #held: Result;
  #bytes = 0;

  constructor(meter: Meter, replaces: (input: Result, held: Result) => boolean) {
    this.#meter = meter;
    this.#replaces = replaces;
  }

  add(input: Result): void {
    if (!this.#replaces(input, this.#held)) return;
    this.#held = keep(input ?? null);
    const bytes = footprint(this.#held);
    this.#meter.bytes += bytes - this.#bytes;
    this.#bytes = bytes;
  }

  state(): Value {
    return this.result();
  }

  merge(state: Value): void {
    this.add(state);
  }

  result(): Value {
    return this.#held ?? null;
  }
}

const whileEmpty = (_input: Result, held: Result): boolean => held === undefined;
const always = (): boolean => true;

export function end(last: boolean): AccumulationParser {
  return (argument, scope) => ({
    ...inputOf(argument, scope),
    create: (_key, meter) => new OneValue(meter, last ? always : whileEmpty),
    slide: () => ({ result: (inputs) => (inputs.length ? (inputs.at(last ? inputs.length - 1 : 0) ?? null) : null) }),
  });
}

class EndValues implements Accumulator {
  readonly #n: number;
  readonly #last: boolean;
  readonly #allowance: Allowance;
  /** A ring once it is full. */
  readonly #values: Value[] = [];
  #oldest = 0;

  constructor(n: number, last: boolean, allowance: Allowance) {
    this.#n = n;
    this.#last = last;
    this.#allowance = allowance;
  }

  add(input: Result): void {
    if (this.#values.length < this.#n) this.#values.push(this.#allowance.hold(input ?? null));
    else if (this.#last) {
      this.#allowance.charge(-footprint(this.#values[this.#oldest]));
      this.#values[this.#oldest] = this.#allowance.hold(input ?? null);
      this.#oldest = (this.#oldest + 1) % this.#n;
    }
  }

  state(): Value {
    return this.result();
  }

  merge(state: Value): void {
    for (const value of state as Value[]) this.add(value);
  }

  result(): Value {
    return this.#values.slice(this.#oldest).concat(this.#values.slice(0, this.#oldest));
  }
}

const INPUT_AND_N = new FieldParser(
  { n: field.any.required(5787906), input: field.any.required(5787907) },
  { unknown: 5787901 },
);

/** Reads `{input, n}`. */
export function parseInputAndN(
  argument: Value,
  scope: Scope,
  name: string,
  notDocumentCode: number,
): { input: Value; nOf: (groupKey: Value) => number } {
  const { n, input } = INPUT_AND_N.parse(documentSpec(argument, name, notDocumentCode), name);
  return { input, nOf: compileN(n, scope, name) };
}

export function ends(last: boolean): AccumulationParser {
  return (argument, scope, name) => {
    const { input, nOf } = parseInputAndN(argument, scope, name, 5787801);
    return {
      ...inputOf(input, scope),
      create: (key, meter) => new EndValues(nOf(key), last, new Allowance(name, meter)),
      slide: () => {
        const n = nOf(null);
        return {
          result: (inputs) =>
            (last ? sliceOf(inputs, inputs.length - n, inputs.length) : sliceOf(inputs, 0, n)).map((v) => v ?? null),
        };
      },
    };
  };
}
