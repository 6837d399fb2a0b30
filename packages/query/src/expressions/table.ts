import { Code, notSupported, SherdError } from "@sherd/document";
import { ARITHMETIC } from "./arithmetic.ts";
import { ARRAYS } from "./arrays.ts";
import { BINDINGS } from "./bindings.ts";
import { CONVERSIONS } from "./conversion/operators.ts";
import { DATE_ARITHMETIC } from "./dates/arithmetic.ts";
import { DATE_PARTS } from "./dates/parts.ts";
import { DATE_TEXT } from "./dates/text.ts";
import { LOGIC } from "./logic.ts";
import { MATHEMATICS } from "./mathematics.ts";
import { OBJECTS } from "./objects.ts";
import { REGEXES } from "./regexes.ts";
import { SETS } from "./sets.ts";
import type { Operator } from "./signatures.ts";
import { STRINGS } from "./strings.ts";
import { SUMMARIES } from "./summaries.ts";
import { VALUES } from "./values.ts";

const FAMILIES = [
  ARITHMETIC,
  ARRAYS,
  BINDINGS,
  CONVERSIONS,
  DATE_ARITHMETIC,
  DATE_PARTS,
  DATE_TEXT,
  LOGIC,
  MATHEMATICS,
  OBJECTS,
  REGEXES,
  SETS,
  STRINGS,
  SUMMARIES,
  VALUES,
];

const OPERATORS = new Map<string, Operator>(FAMILIES.flatMap((family) => Object.entries(family)));

/** The expression operators that work, in alphabetical order. */
export const EXPRESSION_OPERATORS: readonly string[] = [...OPERATORS.keys()].sort();

export function operatorNamed(name: string): Operator {
  const operator = OPERATORS.get(name);
  if (operator) return operator;
  if (name === "$function") throw notSupported("Server-side JavaScript ($function)");
  throw new SherdError(Code.InvalidPipelineOperator, `There is no expression operator ${name}`);
}
