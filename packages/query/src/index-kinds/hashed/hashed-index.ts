import { hashValue, SherdError, type Value } from "@sherd/document";
import type { IndexField } from "../../indexes/index-definition.ts";
import { checkKeyFields, type IndexKind } from "../../indexes/index-kind.ts";
import { OrdinaryIndex } from "../ordinary/ordinary-index.ts";

/** Keeps one field's hash in place of its value, so that field serves only equalities, and each find is rechecked. */
class HashedIndex extends OrdinaryIndex {
  override storedForm(field: IndexField, value: Value): Value {
    const collated = super.storedForm(field, value);
    return field.hashed ? hashValue(collated) : collated;
  }

  protected override arrayTuples(): never {
    throw new SherdError(16766, `The index ${this.name} is hashed, so none of its fields can hold an array.`);
  }
}

export const HASHED: IndexKind = {
  name: "hashed",
  optionNames: [],
  claims: (_path, type) => type === "hashed",
  define({ key, unique, prepareUnique }) {
    checkKeyFields(key, "hashed");
    if (key.values.filter((type) => type === "hashed").length > 1)
      throw new SherdError(31303, "an index can have one hashed field");
    if (unique || prepareUnique) throw new SherdError(16764, "a hashed index cannot be unique");
    return { key };
  },
  prepare: (description) => new HashedIndex(description),
};
