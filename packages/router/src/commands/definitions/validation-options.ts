import { Code, Doc, SherdError } from "@sherd/document";
import { databaseOf } from "@sherd/protocol";
import { compileValidator, Scope } from "@sherd/query";
import { isSystemCollection, SYSTEM_DATABASES } from "../../execution/catalog/names.ts";
import type { Operation } from "../../execution/operations/operation.ts";

export const VALIDATION_FIELDS = ["validator", "validationLevel", "validationAction"];

/** Those of `VALIDATION_FIELDS` that the command sets, checked. */
export function parseValidationOptions(operation: Operation, namespace: string): Doc {
  const { args } = operation;
  const validator = args.object("validator");
  const validationLevel = args.choice("validationLevel", ["strict", "moderate", "off"]);
  const validationAction = args.choice("validationAction", ["error", "warn", "errorAndLog"]);
  if (validator !== undefined && !validator.isEmpty) {
    if (isSystemCollection(namespace) || SYSTEM_DATABASES.includes(databaseOf(namespace))) {
      throw new SherdError(Code.InvalidOptions, `${namespace} belongs to the system and cannot have a validator`);
    }
    compileValidator(validator, new Scope({ now: "live", budget: operation.budget }));
  }
  return Doc.of({ validator, validationLevel, validationAction }).detach();
}
