import {
  BsonDate,
  Code,
  type Doc,
  describe,
  field,
  isNumeric,
  type Numeric,
  SherdError,
  type Value,
} from "@sherd/document";
import { compileFieldPath, type Dependencies, type Evaluate, type Result } from "../expressions/index.ts";
import type { Scope } from "../scope.ts";
import type { Sort } from "../sorting/sort.ts";

/** The documents of one partition, in order. */
export interface Partition {
  readonly length: number;
  at(position: number): Doc;
}

/** One value for each document in turn. Between them, `undefined` marks a place where long work may pause. */
export type Column = Iterator<Value | undefined>;

export interface WindowFunction {
  readonly reads: readonly Dependencies[];
  compute(partition: Partition): Column;
}

/** One output of `$setWindowFields`, such as `{$sum: "$price", window: {documents: [-1, 0]}}`. */
export interface WindowCall {
  readonly name: string;
  readonly argument: Value;
  readonly window: Value | undefined;
  readonly sort: Sort;
  /** An empty `sortBy` counts too: it accepts any order. */
  readonly hasSortBy: boolean;
  readonly scope: Scope;
}

export type WindowParser = (call: WindowCall) => WindowFunction;

export function badWindow(message: string, code: number = Code.FailedToParse): SherdError {
  return new SherdError(code, message);
}

/** The error codes of every document within a window function. */
export const WINDOW_CODES = { notDocument: Code.FailedToParse, unknown: Code.FailedToParse };
export const REQUIRED_EXPRESSION = field.any.required(Code.FailedToParse);

/** For an operator whose own rule says which documents it reads. */
export function refuseWindow({ name, window }: WindowCall, code?: number): void {
  if (window !== undefined) throw badWindow(`${name} takes no 'window'`, code);
}

export function requireSort({ name, hasSortBy }: WindowCall): void {
  if (!hasSortBy) throw badWindow(`${name} needs a 'sortBy'`);
}

/** Reads the one field of `sortBy`. */
export function soleSortField(sort: Sort, user: string, code?: number): Evaluate {
  if (sort.fields.length !== 1) throw badWindow(`${user} needs a 'sortBy' of exactly one field`, code);
  return compileFieldPath(sort.fields[0].path.split("."));
}

/** A number as it is, and a date as its milliseconds. */
export function coordinateOf(value: Result, user: string, code: number): Numeric {
  if (value instanceof BsonDate) return value.ms;
  if (isNumeric(value)) return value;
  throw new SherdError(code, `${user} needs a number or a date, not ${describe(value)}`);
}
