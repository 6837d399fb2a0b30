import { Code, type Doc, describe, SherdError } from "@sherd/document";
import { type CollectionDefinition, ID_INDEX_NAME } from "@sherd/protocol";
import { isLocalTo } from "../definitions/index-identity.ts";

/** Fails if sharding by `pattern` would leave a unique index that no shard can enforce alone. */
export function checkUniqueIndexes({ namespace, indexes }: CollectionDefinition, pattern: Doc): void {
  for (const index of indexes) {
    if (
      !(index.unique || index.prepareUnique) ||
      index.name === ID_INDEX_NAME ||
      index.global ||
      isLocalTo(pattern, index)
    )
      continue;
    throw new SherdError(
      Code.InvalidOptions,
      `${namespace} cannot be sharded by ${describe(pattern)}: the unique index ${index.name} must start with the ` +
        "shard key's fields and have no collation. Make it global with collMod and " +
        `{index: {name: ${JSON.stringify(index.name)}, global: true}}, drop it, or choose another key`,
    );
  }
}
