// Moves an accumulator along a partition, so that each document enters it once and leaves it once.
import type { Doc, Value } from "@sherd/document";
import type { Accumulation, SlidingAccumulator, WindowInputs } from "../accumulators/accumulator.ts";
import type { Dependencies, Result } from "../expressions/index.ts";
import { Allowance, footprint } from "../pipeline/memory.ts";
import { type Frame, parseFrame } from "./frame.ts";
import type { Column, Partition, WindowCall, WindowFunction } from "./window-function.ts";

export interface Slider {
  input(document: Doc): Result;
  readonly reads: readonly Dependencies[];
  slide(): SlidingAccumulator;
}

/** The inputs from `start` up to `end`. They are worked out again when needed, unless they must be held. */
class Window implements WindowInputs {
  start = 0;
  end = 0;
  readonly #inputAt: (position: number) => Result;
  readonly #accumulator: SlidingAccumulator;
  readonly #held: Map<number, Result> | undefined;
  readonly #allowance: Allowance;

  constructor(partition: Partition, { input, reads, slide }: Slider, name: string) {
    this.#inputAt = (position) => input(partition.at(position));
    this.#accumulator = slide();
    this.#allowance = new Allowance(name);
    if (this.#accumulator.holdsInputs || reads.some(({ isRandom }) => isRandom)) this.#held = new Map();
  }

  get length(): number {
    return this.end - this.start;
  }

  at(offset: number): Result {
    return this.#held ? this.#held.get(this.start + offset) : this.#inputAt(this.start + offset);
  }

  grow(): void {
    this.#held?.set(this.end, this.#allowance.hold(this.#inputAt(this.end)));
    this.#accumulator.add?.(this.at(this.length), this);
    this.end++;
  }

  shrink(): void {
    const input = this.at(0);
    if (this.#held?.delete(this.start)) this.#allowance.charge(-footprint(input));
    this.start++;
    this.#accumulator.remove?.(input, this);
  }

  result(): Value {
    return this.#accumulator.result(this);
  }
}

function* slideOver(partition: Partition, frame: Frame, slider: Slider, name: string): Column {
  const { isBefore, isAfter } = frame.place(partition);
  const window = new Window(partition, slider, name);
  let result: Value | undefined;
  for (let position = 0; position < partition.length; position++) {
    const { start, end } = window;
    while (window.end < partition.length && !isAfter(window.end, position)) {
      if (window.length === 0 && isBefore(window.end, position)) window.start = ++window.end;
      else window.grow();
      yield undefined;
    }
    while (window.length > 0 && isBefore(window.start, position)) {
      window.shrink();
      yield undefined;
    }
    if (result === undefined || window.start !== start || window.end !== end) result = window.result();
    yield result;
  }
}

export function slidingFunction(call: WindowCall, slider: Slider): WindowFunction {
  const frame = parseFrame(call);
  return { reads: slider.reads, compute: (partition) => slideOver(partition, frame, slider, call.name) };
}

/** A window that only grows uses the accumulator of `$group`, and so gives exactly its results. */
export function accumulatingFunction(call: WindowCall, accumulation: Accumulation): WindowFunction {
  const { input, reads, create, slide, resultIsCostly } = accumulation;
  const grow = (): SlidingAccumulator => {
    const accumulator = create(null, { bytes: 0 });
    return { add: (value) => accumulator.add(value), result: () => accumulator.result() };
  };
  const slides = slide !== undefined && (resultIsCostly || !parseFrame(call).onlyGrows);
  return slidingFunction(call, { input, reads, slide: slides ? slide : grow });
}
