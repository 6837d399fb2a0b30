import { Code, compare, Doc, describe, equals, SherdError, type Value } from "@sherd/document";
import { type CollectionRecord, ID_INDEX_NAME, type IndexSelector, isPlainOn, type ListedIndex } from "@sherd/protocol";
import { compareKindOptions } from "@sherd/query";

/** A partial filter's conditions in a form that does not depend on their order, or on how `$and` and `$eq` are spelt. */
function conditionsOf(filter: Doc): Value[] {
  const conditions = filter.entries().flatMap(([name, value]): Value[] => {
    if (name === "$and") return (value as Doc[]).flatMap(conditionsOf);
    if (name === "$or") return [[name, (value as Doc[]).map(conditionsOf).sort(compare)]];
    const isOperators = value instanceof Doc && value.names[0]?.startsWith("$");
    return isOperators
      ? value.entries().map(([operator, operand]) => [name, operator, operand])
      : [[name, "$eq", value]];
  });
  return conditions.sort(compare);
}

/** Whether two indexes hold the same entries under the same rule. A collection cannot have both. */
export function isSameIndex(a: ListedIndex, b: ListedIndex): boolean {
  return (
    equals(a.key, b.key) &&
    compareKindOptions(a, b) !== "separate" &&
    equals(a.collation, b.collation) &&
    !a.unique === !b.unique &&
    !a.sparse === !b.sparse &&
    equals(a.partialFilter && conditionsOf(a.partialFilter), b.partialFilter && conditionsOf(b.partialFilter))
  );
}

export function matchesSelector({ name, key }: ListedIndex, selector: IndexSelector): boolean {
  return typeof selector === "string" ? name === selector : equals(key, selector);
}

export function selectIndex(indexes: readonly ListedIndex[], selector: IndexSelector): ListedIndex {
  const [index, other] = indexes.filter((each) => matchesSelector(each, selector));
  if (index === undefined)
    throw new SherdError(
      Code.IndexNotFound,
      typeof selector === "string"
        ? `index not found with name [${selector}]`
        : `can't find index with key: ${describe(selector)}`,
    );
  if (other === undefined) return index;
  throw new SherdError(
    Code.AmbiguousIndexKeyPattern,
    `${index.name} and ${other.name} both have the key ${describe(selector)}; give a name`,
  );
}

/** Whether this is the index on the key of a sharded collection. */
export function isShardKeyIndex({ sharded, definition }: CollectionRecord, index: ListedIndex): boolean {
  return sharded && index.name !== ID_INDEX_NAME && isPlainOn(index, definition.shardKey);
}

/** Whether two documents with one key in this index always lie on one shard. */
export function isLocalTo(pattern: Doc, { key, collation }: ListedIndex): boolean {
  return collation === undefined && pattern.names.every((name, i) => key.names[i] === name);
}

/** Unless an index is global, shards check uniqueness each for themselves, which is enough only if equal keys always meet on one shard. */
export function checkUniqueAllowed({ sharded, definition }: CollectionRecord, index: ListedIndex, code: Code): void {
  const { names } = definition.shardKey;
  if (!sharded || index.global || isLocalTo(definition.shardKey, index)) return;
  throw new SherdError(
    code,
    `${index.name} can be unique only if it starts with the shard key (${names.join(", ")}) and has the simple ` +
      "collation, or as a global index: {unique: true, global: true}",
  );
}
