import { Code, notSupported, SherdError } from "@sherd/document";
import { LOGIC } from "./logic.ts";
import type { Operator } from "./signatures.ts";

const FAMILIES = [LOGIC];

const OPERATORS = new Map<string, Operator>(FAMILIES.flatMap((family) => Object.entries(family)));

/** The name of every expression operator, in alphabetical order. */
export const EXPRESSION_OPERATORS: readonly string[] = [...OPERATORS.keys()].sort();

export function operatorNamed(name: string): Operator {
  const operator = OPERATORS.get(name);
  if (operator) return operator;
  if (name === "$function") throw notSupported("Server-side JavaScript ($function)");
  throw new SherdError(Code.InvalidPipelineOperator, `There is no expression operator ${name}`);
}
