// The commonest reads, of whole documents by one field's value, need no cursor.
import { Code, Doc, encodeKey, hasCode, hashValue, type Key, Regex, UNDEFINED, type Value } from "@sherd/document";
import { type IndexDefinition, LOOK_UP, MAX_LOOKUP_DOCUMENTS, type RoutedCollection } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { homeOf } from "../writes/routes.ts";
import { singleBatchReply } from "./cursor-replies.ts";
import { type Find, getDocument } from "./document-gets.ts";
import { freshnessOf } from "./reading.ts";
import { knownCollection } from "./source.ts";

/** After a look-up in an index has found too much, so many of the next finds on that index do not try one. */
const SKIPPED_LOOKUPS = 64;
const skipsLeft = new WeakMap<IndexDefinition, number>();

/** The command's filter, if that is one field equal to a scalar and no option changes the documents. */
function plainFilter({ names, values }: Doc): Doc | undefined {
  let filter: Value | undefined;
  for (let i = 1; i < names.length; i++) {
    const value = values[i];
    switch (names[i]) {
      case "filter":
        filter = value;
        break;
      case "limit":
      case "batchSize":
        if (typeof value !== "number" || value < 1) return undefined;
        break;
      case "singleBatch":
        if (typeof value !== "boolean") return undefined;
        break;
      case "$db":
      case "lsid":
      case "$clusterTime":
      case "$readPreference":
      case "readConcern":
      case "maxTimeMS":
        break;
      default:
        return undefined;
    }
  }
  if (!(filter instanceof Doc) || filter.size !== 1) return undefined;
  const value = filter.values[0];
  return value instanceof Doc || value instanceof Regex || Array.isArray(value) || value === UNDEFINED
    ? undefined
    : filter;
}

function locatorOf({ shardKey }: RoutedCollection, id: Value): Key | undefined {
  if (shardKey.isId) return encodeKey([id]);
  const { fields } = shardKey;
  return fields.length === 1 && fields[0].path === "_id" ? encodeKey([hashValue(id), id]) : undefined;
}

function findByIndex(operation: Operation, collection: RoutedCollection, filter: Doc, otherwise: Find): Promise<Doc> {
  const { id: collectionId, namespace, indexes } = collection.definition;
  const { body: command } = operation;
  const index = indexes.find(({ key }) => key.size === 1 && key.names[0] === filter.names[0]);
  const isOneBatch = ((command.get("batchSize") ?? Number.POSITIVE_INFINITY) as number) > MAX_LOOKUP_DOCUMENTS;
  if (index === undefined || collection.sharded || !isOneBatch) return otherwise(operation);
  const skips = skipsLeft.get(index) ?? 0;
  if (skips > 0) {
    skipsLeft.set(index, skips - 1);
    return otherwise(operation);
  }
  const limit = command.get("limit") as number | undefined;
  const request = { collectionId, namespace, freshness: freshnessOf(operation), filter, limit };
  return operation.router.shards
    .get(homeOf(collection))
    .call(LOOK_UP, request, { deadline: operation.deadline, idempotent: true, preference: operation.readPreference })
    .then(
      ({ documents, time }) => {
        operation.observe(time);
        if (documents !== undefined) return singleBatchReply(namespace, documents);
        skipsLeft.set(index, SKIPPED_LOOKUPS);
        return otherwise(operation);
      },
      (error) => {
        if (hasCode(error, Code.StaleConfig)) return otherwise(operation);
        throw error;
      },
    );
}

/** Serves such a read, and leaves any other, or one that a shard declines, to `otherwise`. */
export function findEqual(operation: Operation, otherwise: Find): Promise<Doc> {
  const filter = plainFilter(operation.body);
  const collection = filter && knownCollection(operation, operation.namespace);
  if (filter === undefined || collection === undefined || collection.definition.collation !== undefined)
    return otherwise(operation);
  if (filter.names[0] !== "_id") return findByIndex(operation, collection, filter, otherwise);
  const locator = locatorOf(collection, filter.values[0]);
  return locator === undefined ? otherwise(operation) : getDocument(operation, collection, locator, otherwise);
}
