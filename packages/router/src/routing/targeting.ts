import { afterPrefix, compareKeys, encodeKey, hashValue, MAX_KEY, MIN_KEY, type Value } from "@sherd/document";
import { ALL_RANGES, type KeyRange, type RoutedCollection, type ShardKey } from "@sherd/protocol";
import {
  type Collation,
  equalityOn,
  type Filter,
  type Index,
  isPlainValue,
  keyIntervals,
  prepareIndex,
} from "@sherd/query";

const keyOrders = new WeakMap<ShardKey, Index>();

function keyOrderOf(shardKey: ShardKey): Index {
  let order = keyOrders.get(shardKey);
  if (order === undefined) {
    order = prepareIndex({ name: "shard key", key: shardKey.pattern });
    keyOrders.set(shardKey, order);
  }
  return order;
}

/** The values of a bound without the MinKeys at its end. */
function prefixOf(values: readonly Value[]): readonly Value[] {
  return values.slice(0, values.findLastIndex((value) => value !== MIN_KEY) + 1);
}

/**
 * The range of a prefix such as `{region: "eu"}` begins just below `{region: "eu", id: MinKey}`, and if `id` is hashed
 * it ends just above `{region: "eu", id: MaxKey}`. No document has a key in these margins, so where a chunk ends in
 * one, its neighbour is left out.
 */
function withoutMargins(range: KeyRange, { routing, shardKey }: RoutedCollection): KeyRange {
  let { min, max } = range;
  const first = routing.find(min);
  if (compareKeys(max, first.max) <= 0) return range;
  const prefix = prefixOf(first.maxBound.values);
  if (prefix.length > 0 && compareKeys(encodeKey(prefix), min) <= 0) min = first.max;
  const hashed = shardKey.fields.findIndex((field) => field.hashed);
  const last = routing.find(max);
  const { values } = last.minBound;
  const startsPastHashes = hashed > 0 && values[hashed] === MAX_KEY;
  if (startsPastHashes && compareKeys(max, afterPrefix(encodeKey(values.slice(0, hashed)))) === 0) max = last.min;
  return compareKeys(min, max) < 0 ? { min, max } : range;
}

/** The shard key ranges in which matching documents can lie, ascending and disjoint. There are none if nothing can match. */
export function targetRanges(
  collection: RoutedCollection,
  filter: Filter,
  collation: Collation | undefined,
): readonly KeyRange[] {
  const { sharded, shardKey } = collection;
  if (!sharded) return ALL_RANGES;
  const values = shardKey.fields.map(({ path }) => equalityOn(filter, path));
  if (collation === undefined && values.every(isPlainValue)) {
    const min = encodeKey(values.map((value, at) => (shardKey.fields[at].hashed ? hashValue(value) : value)));
    return [{ min, max: afterPrefix(min) }];
  }
  const ranges = keyIntervals(filter, keyOrderOf(shardKey), collation).map(({ start, end }) => ({
    min: start,
    max: end,
  }));
  return shardKey.fields.length === 1 ? ranges : ranges.map((range) => withoutMargins(range, collection));
}
