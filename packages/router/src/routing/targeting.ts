import { ALL_RANGES, type KeyRange, type RoutedCollection, type ShardKey } from "@sherd/protocol";
import { type Collation, type Filter, type Index, keyIntervals, prepareIndex } from "@sherd/query";

const keyOrders = new WeakMap<ShardKey, Index>();

function keyOrderOf(shardKey: ShardKey): Index {
  let order = keyOrders.get(shardKey);
  if (order === undefined) {
    order = prepareIndex({ name: "shard key", key: shardKey.pattern });
    keyOrders.set(shardKey, order);
  }
  return order;
}

/** The shard key ranges in which matching documents can lie, ascending and disjoint. There are none if nothing can match. */
export function targetRanges(
  { sharded, shardKey }: RoutedCollection,
  filter: Filter,
  collation: Collation | undefined,
): readonly KeyRange[] {
  if (!sharded) return ALL_RANGES;
  return keyIntervals(filter, keyOrderOf(shardKey), collation).map(({ start, end }) => ({ min: start, max: end }));
}
