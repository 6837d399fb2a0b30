// $push, $concatArrays, $addToSet, $setUnion and $mergeObjects.
import { Code, Doc, SherdError, type StringKey, typeName, type Value } from "@sherd/document";
import { isNullish, type Result } from "../expressions/index.ts";
import { Allowance, footprint } from "../pipeline/memory.ts";
import { ValueMap } from "../pipeline/value-map.ts";
import type { Scope } from "../scope.ts";
import {
  type Accumulation,
  type AccumulationParser,
  type Accumulator,
  inputOf,
  type SlidingAccumulator,
  sliceOf,
} from "./accumulator.ts";

/** A map entry, apart from its key. */
const ENTRY_BYTES = 48;

/** With `spreads`, an input is an array whose elements are collected; without, it is collected itself. */
function itemsOf(input: Result, spreads: boolean): Value[] {
  if (input === undefined) return [];
  return spreads ? (input as Value[]) : [input];
}

function collectedInput(argument: Value, scope: Scope, name: string, spreads: boolean): ReturnType<typeof inputOf> {
  const { input, reads } = inputOf(argument, scope);
  const checked: Accumulation["input"] = (document) => {
    const value = input(document);
    if (value === undefined || Array.isArray(value)) return value;
    throw new SherdError(Code.TypeMismatch, `${name} takes arrays, not a value of type ${typeName(value)}`);
  };
  return { input: spreads ? checked : input, reads };
}

class Items implements Accumulator {
  readonly #spreads: boolean;
  readonly #allowance: Allowance;
  /** Present if each value is kept only once. */
  readonly #seen: ValueMap<true> | undefined;
  readonly #items: Value[] = [];

  constructor(spreads: boolean, allowance: Allowance, seen?: ValueMap<true>) {
    this.#spreads = spreads;
    this.#allowance = allowance;
    this.#seen = seen;
  }

  add(input: Result): void {
    if (input === undefined) return;
    if (this.#spreads) this.merge(input);
    else this.#collect(input);
  }

  state(): Value {
    return this.#items;
  }

  merge(state: Value): void {
    for (const item of state as Value[]) this.#collect(item);
  }

  result(): Value {
    return [...this.#items];
  }

  #collect(item: Value): void {
    if (this.#seen?.get(item)) return;
    const kept = this.#allowance.hold(item);
    this.#items.push(kept);
    if (this.#seen === undefined) return;
    this.#seen.set(item, true);
    this.#allowance.charge(ENTRY_BYTES + (typeof kept === "object" ? footprint(kept) / 2 : 0));
  }
}

export function list(spreads: boolean): AccumulationParser {
  return (argument, scope, name) => ({
    ...collectedInput(argument, scope, name, spreads),
    create: (_key, meter) => new Items(spreads, new Allowance(name, meter)),
    slide: () => ({
      holdsInputs: true,
      result: (inputs) => sliceOf(inputs, 0, inputs.length).flatMap((input) => itemsOf(input, spreads)),
    }),
  });
}

function slidingSet(spreads: boolean, strings: StringKey | undefined): SlidingAccumulator {
  const members = new ValueMap<{ value: Value; count: number }>(strings);
  const change = (input: Result, by: number): void => {
    for (const value of itemsOf(input, spreads)) {
      const member = members.get(value) ?? { value, count: 0 };
      member.count += by;
      if (member.count === 0) members.delete(value);
      else members.set(value, member);
    }
  };
  return {
    holdsInputs: true,
    add: (input) => change(input, 1),
    remove: (input) => change(input, -1),
    result: () => Array.from(members.values(), ({ value }) => value),
  };
}

export function set(spreads: boolean): AccumulationParser {
  return (argument, scope, name) => {
    const strings = scope.stringKey;
    return {
      ...collectedInput(argument, scope, name, spreads),
      create: (_key, meter) => new Items(spreads, new Allowance(name, meter), new ValueMap(strings)),
      slide: () => slidingSet(spreads, strings),
    };
  };
}

class MergedObject implements Accumulator {
  readonly #allowance: Allowance;
  readonly #fields = new Map<string, Value>();

  constructor(allowance: Allowance) {
    this.#allowance = allowance;
  }

  add(input: Result): void {
    if (isNullish(input)) return;
    if (!(input instanceof Doc)) {
      throw new SherdError(5911200, `$mergeObjects takes documents, not a value of type ${typeName(input)}`);
    }
    for (const [name, value] of input.entries()) {
      const replaced = this.#fields.get(name);
      this.#allowance.charge(replaced === undefined ? ENTRY_BYTES + footprint(name) : -footprint(replaced));
      this.#fields.set(name, this.#allowance.hold(value));
    }
  }

  state(): Value {
    return this.result();
  }

  merge(state: Value): void {
    this.add(state);
  }

  result(): Value {
    return Doc.fromEntries(this.#fields);
  }
}

export const mergeObjects: AccumulationParser = (argument, scope, name) => ({
  ...inputOf(argument, scope),
  create: (_key, meter) => new MergedObject(new Allowance(name, meter)),
});
