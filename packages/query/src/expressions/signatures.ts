/** The shapes that operators' arguments take. Each checks the syntax, so that an operator holds only its meaning. */
import { describe, type Numeric, type Value } from "@sherd/document";
import type { Call } from "./call.ts";
import { type Evaluate, isNullish, type Result } from "./result.ts";

export type Operator = (operand: Value, call: Call) => Evaluate;
export type Family = Readonly<Record<`$${string}`, Operator>>;

/** A list of operands, where a single one may go without the brackets. */
export function positional(
  least: number,
  most: number,
  build: (operands: Evaluate[], call: Call) => Evaluate,
  countCode = least === most ? 16020 : 28667,
): Operator {
  return (operand, call) => {
    const operands = (Array.isArray(operand) ? operand : [operand]).map((spec) => call.compile(spec));
    if (operands.length >= least && operands.length <= most) return build(operands, call);
    const expected = least === most ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
    throw call.error(countCode, `takes ${expected} argument${most === 1 ? "" : "s"}, but got ${operands.length}`);
  };
}

export function variadic(build: (operands: Evaluate[], call: Call) => Evaluate): Operator {
  return positional(0, Infinity, build);
}

export function unary(apply: (value: Result, call: Call) => Result): Operator {
  return positional(
    1,
    1,
    ([operand], call) =>
      (root) =>
        apply(operand(root), call),
  );
}

/** One operand; null or missing gives null. */
export function unaryOrNull(apply: (value: Value, call: Call) => Result, countCode?: number): Operator {
  return positional(
    1,
    1,
    ([operand], call) =>
      (root) => {
        const value = operand(root);
        return isNullish(value) ? null : apply(value, call);
      },
    countCode,
  );
}

/** Two operands; null or missing in either gives null. */
export function binaryOrNull(apply: (a: Value, b: Value, call: Call) => Result): Operator {
  return positional(2, 2, ([first, second], call) => (root) => {
    const a = first(root);
    const b = second(root);
    return isNullish(a) || isNullish(b) ? null : apply(a, b, call);
  });
}

/** Any number of operands, each checked in turn; the first that is null or missing gives null. */
export function variadicOrNull<Checked>(
  check: (value: Value, call: Call) => Checked,
  apply: (values: Checked[], call: Call) => Result,
  order: "asWritten" | "constantsLast" = "asWritten",
): Operator {
  return variadic((operands, call) => {
    if (order === "constantsLast") operands.sort((a, b) => Number("constant" in a) - Number("constant" in b));
    return (root) => {
      const values: Checked[] = [];
      for (const operand of operands) {
        const value = operand(root);
        if (isNullish(value)) return null;
        values.push(check(value, call));
      }
      return apply(values, call);
    };
  });
}

/** A document of named arguments, and the code of each way to get it wrong. */
export interface Shape<Required extends string, Optional extends string> {
  readonly notDocument: number;
  readonly unknown: number;
  /** The code for leaving each out, in the order in which they are checked. */
  readonly required: Readonly<Record<Required, number>>;
  readonly optional?: readonly Optional[];
}

export type Arguments<Required extends string, Optional extends string, Argument> = Record<Required, Argument> &
  Partial<Record<Optional, Argument>>;

/** The arguments as they are written. */
export function readArguments<Required extends string, Optional extends string = never>(
  shape: Shape<Required, Optional>,
  operand: Value,
  call: Call,
): Arguments<Required, Optional, Value> {
  const known: readonly string[] = [...Object.keys(shape.required), ...(shape.optional ?? [])];
  const specs: Record<string, Value> = {};
  for (const [name, spec] of call.document(operand, shape.notDocument, "argument").entries()) {
    if (!known.includes(name))
      throw call.error(shape.unknown, `has no argument ${describe(name)}, only ${known.join(", ")}`);
    specs[name] = spec;
  }
  for (const [name, code] of Object.entries<number>(shape.required)) {
    if (!(name in specs)) throw call.error(code, `needs the argument ${describe(name)}`);
  }
  return specs as Arguments<Required, Optional, Value>;
}

/** Named arguments that are all expressions. */
export function named<Required extends string, Optional extends string = never>(
  shape: Shape<Required, Optional>,
  build: (operands: Arguments<Required, Optional, Evaluate>, call: Call) => Evaluate,
): Operator {
  return (operand, call) => {
    const specs = Object.entries<Value>(readArguments(shape, operand, call));
    const operands = Object.fromEntries(specs.map(([name, spec]) => [name, call.compile(spec)]));
    return build(operands as Arguments<Required, Optional, Evaluate>, call);
  };
}

/** Takes `{}` or `[]`, and gives a new value each time. */
export function generator(generate: (call: Call) => Value): Operator {
  return (operand, call) => {
    const isEmpty = Array.isArray(operand) ? operand.length === 0 : call.document(operand, 10065, "argument").isEmpty;
    if (!isEmpty) throw call.error(3040501, "takes no arguments");
    call.markRandom();
    return () => generate(call);
  };
}

/** One number; null or missing gives null. */
export function unaryNumeric(apply: (value: Numeric, call: Call) => Result): Operator {
  return unaryOrNull((value, call) => apply(call.number(value, 28765), call));
}

/** One operand, taken as it is written: brackets make an array, not a list of operands. */
export function bare(apply: (value: Result, call: Call) => Result): Operator {
  return (operand, call) => unary(apply)([operand], call);
}
