import { Code, Doc, Regex, SherdError, typeName, UNDEFINED, type Value } from "@sherd/document";

const REFERENCE_FIELDS = ["$ref", "$id", "$db"];

function checkNames(value: Value): void {
  if (Array.isArray(value)) for (const item of value) checkNames(item);
  if (!(value instanceof Doc)) return;
  const { names, values } = value;
  for (let i = 0; i < names.length; i++) {
    if (names[i].startsWith("$") && (names[i] !== REFERENCE_FIELDS[i] || names[0] !== "$ref" || names[1] !== "$id")) {
      throw new SherdError(Code.DollarPrefixedFieldName, `a field inside _id cannot start with $, as ${names[i]} does`);
    }
    checkNames(values[i]);
  }
}

/** Refuses an `_id` that a filter would take for something other than its value. */
export function checkId(id: Value | undefined): void {
  if (Array.isArray(id) || id instanceof Regex || id === UNDEFINED) {
    throw new SherdError(Code.InvalidIdField, `_id cannot be of the type ${typeName(id)}`);
  }
  if (id instanceof Doc) checkNames(id);
}
