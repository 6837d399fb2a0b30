import { Code, type Doc, describe, SherdError } from "@sherd/document";
import { type CollectionDefinition, ID_INDEX_NAME } from "@sherd/protocol";
import { isLocalTo } from "../definitions/index-identity.ts";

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
