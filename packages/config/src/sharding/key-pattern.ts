import { Code, Doc, describe, equals, isNumeric, SherdError } from "@sherd/document";
import { type CollectionDefinition, ID_INDEX_NAME } from "@sherd/protocol";
import { isLocalTo } from "../definitions/index-identity.ts";

const MAX_KEY_FIELDS = 32;

function malformed(pattern: Doc, why: string): SherdError {
  return new SherdError(Code.BadValue, `${describe(pattern)} cannot be a shard key: ${why}`);
}

/** Checks a user's shard key pattern, and gives it with every 1 as an int32. */
export function parseKeyPattern(pattern: Doc): Doc {
  const { names, values } = pattern;
  if (names.length === 0 || names.length > MAX_KEY_FIELDS)
    throw malformed(pattern, `it needs 1 to ${MAX_KEY_FIELDS} fields`);
  if (new Set(names).size < names.length) throw malformed(pattern, "it names a field twice");
  if (names.some((path) => path.split(".").some((part) => part === "" || part.startsWith("$"))))
    throw malformed(pattern, "no part of a path may be empty or start with $");
  if (!values.every((kind) => kind === "hashed" || (isNumeric(kind) && equals(kind, 1))))
    throw malformed(pattern, 'each field must be 1 or "hashed"');
  if (values.filter((kind) => kind === "hashed").length > 1) throw malformed(pattern, "only one field may be hashed");
  const kinds = values.map((kind) => (kind === "hashed" ? kind : 1));
  return Doc.fromFields(names, kinds).detach();
}

/** Fails if sharding by `pattern` would leave a unique index that no shard can enforce alone. */
export function checkUniqueIndexes({ namespace, indexes }: CollectionDefinition, pattern: Doc): void {
  for (const index of indexes) {
    if (!(index.unique || index.prepareUnique) || index.name === ID_INDEX_NAME || isLocalTo(pattern, index)) continue;
    throw new SherdError(
      Code.InvalidOptions,
      `${namespace} cannot be sharded by ${describe(pattern)}: the unique index ${index.name} must start with the ` +
        "shard key's fields and have no collation. Drop it, or choose another key",
    );
  }
}
