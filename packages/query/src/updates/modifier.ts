import { Code, type Doc, describe, SherdError, typeName, type Value } from "@sherd/document";
import type { Scope } from "../scope.ts";

/** The document that an update is being applied to. */
export interface Target {
  /** As it was before the update. */
  readonly doc: Doc;
  readonly isInsert: boolean;
}

/** What an operator does to one field. A missing value is undefined, both as given and as returned. */
export interface Modifier {
  modify(current: Value | undefined, target: Target): Value | undefined;
  /** A scalar in the middle of the path is an error even if there is nothing to write. */
  readonly needsPath?: boolean;
}

export type ModifierTable = Record<string, (operand: Value, path: string, scope: Scope) => Modifier>;

export function wrongOperand(operator: string, wanted: string, operand: Value, code = Code.BadValue): SherdError {
  return new SherdError(code, `${operator} takes ${wanted}, not ${describe(operand)}.`);
}

export function wrongField(
  operator: string,
  wanted: string,
  path: string,
  found: Value,
  code = Code.BadValue,
): SherdError {
  return new SherdError(code, `${operator} works on ${wanted}, but ${describe(path)} has the type ${typeName(found)}.`);
}
