import { Code, Doc, type FieldValues, field, SherdError } from "@sherd/document";
import { databaseOf } from "@sherd/protocol";
import { compileValidator, Scope } from "@sherd/query";
import { isSystemCollection, SYSTEM_DATABASES } from "../../execution/catalog/names.ts";
import type { Operation } from "../../execution/operations/operation.ts";

export const VALIDATION_FIELDS = {
  validator: field.document,
  validationLevel: field.choice(["strict", "moderate", "off"]),
  validationAction: field.choice(["error", "warn", "errorAndLog"]),
};

/** Those of `VALIDATION_FIELDS` that the command sets, checked. */
export function parseValidationOptions(
  operation: Operation<FieldValues<typeof VALIDATION_FIELDS>>,
  namespace: string,
): Doc {
  const { validator, validationLevel, validationAction } = operation.args;
  if (validator !== undefined && !validator.isEmpty) {
    if (isSystemCollection(namespace) || SYSTEM_DATABASES.includes(databaseOf(namespace))) {
      throw new SherdError(Code.InvalidOptions, `${namespace} belongs to the system and cannot have a validator`);
    }
    compileValidator(validator, new Scope({ now: "live", budget: operation.budget }));
  }
  return Doc.of({ validator, validationLevel, validationAction }).detach();
}
