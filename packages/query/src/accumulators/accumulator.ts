import { Doc, SherdError, type Value } from "@sherd/document";
import { compileExpression, type Dependencies, type Result } from "../expressions/index.ts";
import type { Meter } from "../pipeline/memory.ts";
import type { Scope } from "../scope.ts";
import { parseN } from "./count-argument.ts";

/** Sums up the values of one group. Merging the states of its parts, in order, gives the result of one pass. */
export interface Accumulator {
  add(input: Result): void;
  state(): Value;
  merge(state: Value): void;
  /** Later additions do not change a result that was given. */
  result(): Value;
}

/** The inputs inside a sliding window, oldest first. */
export interface WindowInputs {
  readonly length: number;
  at(position: number): Result;
}

/** An accumulator that can forget. Inputs leave in the order in which they came. */
export interface SlidingAccumulator {
  /** It keeps its inputs, or gives them all back, so they count towards the memory limit. */
  readonly holdsInputs?: boolean;
  /** `others` is the window without this input. */
  add?(input: Result, others: WindowInputs): void;
  remove?(input: Result, others: WindowInputs): void;
  result(inputs: WindowInputs): Value;
}

/** An accumulator operator with its arguments compiled. */
export interface Accumulation {
  /** What one document contributes. */
  input(document: Doc): Result;
  readonly reads: readonly Dependencies[];
  /** What it holds beyond its fixed size is counted on `meter`. */
  create(groupKey: Value, meter: Meter): Accumulator;
  /** Absent if it is no window operator. */
  readonly slide?: () => SlidingAccumulator;
  /** `result` takes more time than its size accounts for, so a growing window should slide too. */
  readonly resultIsCostly?: boolean;
}

export type AccumulationParser = (argument: Value, scope: Scope, name: string) => Accumulation;

/** The `input` and `reads` of an operator that takes one expression. */
export function inputOf(argument: Value, scope: Scope): Pick<Accumulation, "input" | "reads"> {
  const expression = compileExpression(argument, scope);
  return { input: expression.evaluate, reads: [expression] };
}

/** `n` may depend on the fields of the group's key. */
export function compileN(spec: Value, scope: Scope, name: string): (groupKey: Value) => number {
  const { constant, evaluate } = compileExpression(spec, scope);
  if (constant === undefined) return (groupKey) => parseN(evaluate(groupKey instanceof Doc ? groupKey : Doc.EMPTY));
  try {
    const n = parseN(constant.value);
    return () => n;
  } catch (error) {
    throw error instanceof SherdError ? new SherdError(7548606, `${name}: ${error.message}`) : error;
  }
}

export function sliceOf(inputs: WindowInputs, start: number, end: number): Result[] {
  const slice: Result[] = [];
  for (let at = Math.max(start, 0); at < Math.min(end, inputs.length); at++) slice.push(inputs.at(at));
  return slice;
}
