// The commonest reads, of whole documents by one field's value, need no cursor.
import { Doc, encodeKey, hashValue, type Key, Regex, UNDEFINED, type Value } from "@sherd/document";
import type { RoutedCollection } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { type Find, getDocument } from "./document-gets.ts";
import { knownCollection } from "./source.ts";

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

/** Serves such a read, and leaves any other, or one that a shard declines, to `otherwise`. */
export function findEqual(operation: Operation, otherwise: Find): Promise<Doc> {
  const filter = plainFilter(operation.body);
  const collection = filter && knownCollection(operation, operation.namespace);
  if (filter === undefined || collection === undefined || collection.definition.collation !== undefined)
    return otherwise(operation);
  if (filter.names[0] !== "_id") return otherwise(operation);
  const locator = locatorOf(collection, filter.values[0]);
  return locator === undefined ? otherwise(operation) : getDocument(operation, collection, locator, otherwise);
}
