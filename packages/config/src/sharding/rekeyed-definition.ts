import { type Doc, equals } from "@sherd/document";
import {
  type CollectionDefinition,
  defaultIndexName,
  ID_INDEX_NAME,
  ID_PATTERN,
  type IndexDefinition,
  isPlainOn,
  kindOf,
  listedIndexes,
} from "@sherd/protocol";

export type NewIndex = Omit<IndexDefinition, "id">;

/** Once documents lie in another order, `_id` needs an index. With only `_id` in the key, that order keeps it unique. */
function idIndexFor({ kind }: CollectionDefinition, key: Doc): NewIndex[] {
  if (kindOf({ kind })?.type === "timeseries" || equals(key, ID_PATTERN)) return [];
  return [{ name: ID_INDEX_NAME, key: ID_PATTERN, unique: key.size > 1 || key.names[0] !== "_id" }];
}

/** The order of the documents stood for an index on the old shard key, which queries and hints may rely on. */
function oldKeyIndex(old: CollectionDefinition, key: Doc): NewIndex[] {
  if (equals(old.shardKey, key) || equals(old.shardKey, ID_PATTERN)) return [];
  const name = defaultIndexName(old.shardKey);
  const isListed = listedIndexes(old).some((index) => index.id === undefined && index.name === name);
  return isListed ? [{ name, key: old.shardKey }] : [];
}

/** Whether the new order of the documents is listed, and serves, just as this index. */
function isReplacedByOrder({ kind, shardKey }: CollectionDefinition, index: IndexDefinition, key: Doc): boolean {
  const { unique, prepareUnique, hidden, background, expireAfterSeconds } = index;
  const hasOptions = unique || prepareUnique || hidden || background || expireAfterSeconds !== undefined;
  const isResharded = kind === undefined && !equals(shardKey, ID_PATTERN) && !equals(key, ID_PATTERN);
  return isResharded && !hasOptions && index.name === defaultIndexName(key) && isPlainOn(index, key);
}

/** A collection's definition under a new id and shard key. Users see the indexes that they had, and the `added`. */
export function rekeyedDefinition(
  old: CollectionDefinition,
  id: number,
  key: Doc,
  added: readonly NewIndex[] = [],
): CollectionDefinition {
  // An index on `_id` with a collation is needed under any key.
  const kept = old.indexes.filter((index) =>
    index.name === ID_INDEX_NAME ? index.collation !== undefined : !isReplacedByOrder(old, index, key),
  );
  const onId = kept.some(({ name }) => name === ID_INDEX_NAME) ? [] : idIndexFor(old, key);
  const fresh = [...onId, ...oldKeyIndex(old, key), ...added];
  return {
    ...old,
    id,
    shardKey: key,
    indexes: [...kept, ...fresh.map((index, i) => ({ ...index, id: old.nextIndexId + i }))],
    nextIndexId: old.nextIndexId + fresh.length,
  };
}
