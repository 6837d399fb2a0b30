import { Code, describe, SherdError } from "@sherd/document";
import type { Variable } from "../scope.ts";

const USER_NAME = /^[a-z\u0080-\uffff][\w\u0080-\uffff]*$/;
const ANY_NAME = /^[a-zA-Z\u0080-\uffff][\w\u0080-\uffff]*$/;

function badName(name: string, first: string): SherdError {
  const rule = `start with ${first} and go on with letters, digits or _`;
  return new SherdError(Code.FailedToParse, `${describe(name)} is no variable name: it must ${rule}`);
}

/** Refuses a name that users cannot define. Capitals are kept for the system, of whose variables only CURRENT can be bound. */
export function checkVariableName(name: string): void {
  if (name !== "CURRENT" && !USER_NAME.test(name)) throw badName(name, "a lower-case letter");
}

export function checkVariableReference(name: string): void {
  if (!ANY_NAME.test(name)) throw badName(name, "a letter");
}

/** A variable that is bound at run time, for `Scope.withVariables`. */
export function createVariable(name: string): Variable {
  checkVariableName(name);
  return { name, isConstant: false, value: undefined };
}
