import { Code, compareKeys, Doc, encodeKey, hashValue, SherdError } from "@sherd/document";
import {
  type KeyRange,
  type Modification,
  pointRange,
  prepareDocument,
  type RoutedCollection,
  type Statement,
} from "@sherd/protocol";
import { equalityOn, parseFilter } from "@sherd/query";
import { targetRanges } from "../../routing/targeting.ts";
import { collationOf } from "./write-command.ts";

/** Where a statement goes. It has no shard if it takes more than one request. */
export type Route =
  | { readonly shard: string; readonly statement: Statement }
  | { readonly shard: undefined; readonly statement: Modification };

/** The shard of a collection that is not sharded. */
export function homeOf({ routing }: RoutedCollection): string {
  return routing.placement.keys().next().value as string;
}

function rangesOfDocuments({ shardKey }: RoutedCollection, documents: readonly Doc[]): KeyRange[] {
  const keys = documents.map((each) => shardKey.keyOf(each)).sort(compareKeys);
  return keys.filter((key, at) => at === 0 || !key.equals(keys[at - 1])).map(pointRange);
}

/** For a sharded collection. It fails for a statement that no shard could take. */
export function routeOf(collection: RoutedCollection, statement: Statement): Route {
  const { routing, shardKey } = collection;
  if (statement instanceof Doc)
    return { shard: routing.find(shardKey.keyOf(prepareDocument(collection.definition, statement))).shard, statement };
  if (statement.note !== undefined) {
    const [home] = statement.filter.values;
    const key = encodeKey(shardKey.fields.map(({ hashed }) => (hashed ? hashValue(home) : home)));
    return { shard: routing.find(key).shard, statement: { ...statement, ranges: [pointRange(key)] } };
  }
  const filter = parseFilter(statement.filter);
  const ranges = statement.among
    ? rangesOfDocuments(collection, statement.among)
    : targetRanges(collection, filter, collationOf(statement, collection));
  const targeted = { ...statement, ranges };
  if (statement.upsert && shardKey.fields.some(({ path }) => equalityOn(filter, path) === undefined)) {
    if (!statement.multi) return { shard: undefined, statement: targeted };
    const fields = shardKey.pattern.names.join(", ");
    throw new SherdError(
      Code.ShardKeyNotFound,
      `an upsert of many documents must give the shard key (${fields}) as equalities`,
    );
  }
  const placement = routing.place(ranges);
  if (placement.size > 1 || (placement.size === 0 && statement.upsert)) {
    if (statement.upsert && statement.multi)
      throw new SherdError(
        Code.ShardKeyNotFound,
        "an upsert of many documents must name one shard key value, with the simple collation",
      );
    return { shard: undefined, statement: targeted };
  }
  // A statement that can match nothing still goes to a shard, which tells what is wrong with it.
  return { shard: placement.keys().next().value ?? homeOf(collection), statement: targeted };
}
