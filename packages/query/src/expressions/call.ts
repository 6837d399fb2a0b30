import { Doc, describe, isNumeric, type Numeric, SherdError, typeName, type Value } from "@sherd/document";
import { exactInt32, exactInt64 } from "../numbers/index.ts";
import type { Scope, Variable } from "../scope.ts";
import type { Compiler } from "./compiler.ts";
import type { Evaluate, Result } from "./result.ts";

/** One use of an operator: compiles its operands, and checks its arguments with errors that name it. */
export class Call {
  readonly name: string;
  readonly scope: Scope;
  readonly #compiler: Compiler;
  #hasOnlyConstants = true;

  constructor(name: string, scope: Scope, compiler: Compiler) {
    this.name = name;
    this.scope = scope;
    this.#compiler = compiler;
  }

  /** Whether all operands compiled so far are constant, in which case the call is evaluated once, as a whole. */
  get hasOnlyConstants(): boolean {
    return this.#hasOnlyConstants;
  }

  /** `variables` are visible inside the operand only. */
  compile(spec: Value, variables?: readonly Variable[]): Evaluate {
    const operand = this.#compiler.compile(spec, variables ? this.scope.withVariables(variables) : this.scope);
    if (!operand.constant) this.#hasOnlyConstants = false;
    return operand;
  }

  /** Checks the syntax of an operand that will never run. */
  discard(spec: Value): void {
    this.#compiler.discard(spec, this.scope);
  }

  /** Derives something from operands' values, such as a parsed format: only once if they are constant. */
  prepare<Prepared>(operands: readonly Evaluate[], derive: (...values: Result[]) => Prepared): (root: Doc) => Prepared {
    const each = (root: Doc): Prepared => derive(...operands.map((operand) => operand(root)));
    const once = operands.every((operand) => operand.constant) && this.#compiler.precompute(() => each(Doc.EMPTY));
    return once ? () => once.value : each;
  }

  /** Keeps the call from being folded into a constant. */
  markRandom(): void {
    this.#compiler.markRandom();
  }

  error(code: number, complaint: string): SherdError {
    return new SherdError(code, `${this.name} ${complaint}`);
  }

  mismatch(value: Result, code: number, expected: string, role: string): SherdError {
    const found = value === undefined || value === null ? typeName(value) : `${typeName(value)} ${describe(value)}`;
    return this.error(code, `needs ${expected} as its ${role}, but got ${found}`);
  }

  number(value: Result, code: number, role = "input"): Numeric {
    if (isNumeric(value)) return value;
    throw this.mismatch(value, code, "a number", role);
  }

  /** Takes a whole number of any type. With `typeCode`, what is no number at all has an error of its own. */
  int32(value: Result, code: number, role: string, typeCode = code): number {
    const whole = exactInt32(value);
    if (whole !== undefined) return whole;
    throw this.mismatch(value, isNumeric(value) ? code : typeCode, "a whole number of 32 bits", role);
  }

  int64(value: Result, code: number, role: string): bigint {
    const whole = exactInt64(value);
    if (whole !== undefined) return whole;
    throw this.mismatch(value, code, "a whole number of 64 bits", role);
  }

  atLeast<Whole extends number | bigint>(whole: Whole, least: number, code: number, role: string): Whole {
    if (whole >= least) return whole;
    throw this.mismatch(whole, code, `${least} or more`, role);
  }

  /** Working on the text or array that these two give counts towards the operation's interrupt checks. */
  string(value: Result, code: number, role = "input"): string {
    if (typeof value !== "string") throw this.mismatch(value, code, "a string", role);
    this.scope.spend(value.length >> 4);
    return value;
  }

  array(value: Result, code: number, role = "input"): Value[] {
    if (!Array.isArray(value)) throw this.mismatch(value, code, "an array", role);
    this.scope.spend(value.length);
    return value;
  }

  oneOf<const Choice extends string>(
    value: Result,
    choices: readonly Choice[],
    code: number,
    role: string,
    typeCode = code,
  ): Choice {
    const choice = choices.find((candidate) => candidate === value);
    if (choice !== undefined) return choice;
    throw this.mismatch(value, typeof value === "string" ? code : typeCode, `one of ${choices.join(", ")}`, role);
  }

  document(value: Result, code: number, role = "input"): Doc {
    if (value instanceof Doc) return value;
    throw this.mismatch(value, code, "a document", role);
  }
}
