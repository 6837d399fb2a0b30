import { Code, Doc, encodeKey, hasCode, hashValue, type Key, Regex, UNDEFINED, type Value } from "@sherd/document";
import { GET_DOCUMENT, type RoutedCollection } from "@sherd/protocol";
import type { Operation } from "../commands/operation.ts";
import { singleBatchReply } from "./cursor-replies.ts";
import { freshnessOf } from "./reading.ts";
import { knownCollection } from "./source.ts";

/** The `_id` that the command asks for, if it asks for nothing else than that whole document. */
function wantedId({ names, values }: Doc): Value | undefined {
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
  if (!(filter instanceof Doc) || filter.size !== 1 || filter.names[0] !== "_id") return undefined;
  const [id] = filter.values;
  return id instanceof Doc || id instanceof Regex || Array.isArray(id) || id === UNDEFINED ? undefined : id;
}

function locatorOf({ shardKey, definition }: RoutedCollection, id: Value): Key | undefined {
  if (definition.collation !== undefined) return undefined;
  if (shardKey.isId) return encodeKey([id]);
  const { fields } = shardKey;
  return fields.length === 1 && fields[0].path === "_id" ? encodeKey([hashValue(id), id]) : undefined;
}

/** Serves the commonest read with no planning and no cursor. It gives undefined for any other, and for a refusal calls `otherwise`. */
export function findById(
  operation: Operation,
  otherwise: (operation: Operation) => Promise<Doc>,
): Promise<Doc> | undefined {
  const id = wantedId(operation.args.document);
  if (id === undefined) return undefined;
  const collection = knownCollection(operation, operation.namespace);
  const locator = collection && locatorOf(collection, id);
  if (collection === undefined || locator === undefined) return undefined;
  const { id: collectionId, namespace } = collection.definition;
  const request = { collectionId, namespace, freshness: freshnessOf(operation), locator };
  const options = { deadline: operation.deadline, idempotent: true, preference: operation.readPreference };
  return operation.router.shards
    .get(collection.routing.find(locator).shard)
    .call(GET_DOCUMENT, request, options)
    .then(
      ({ document, time }) => {
        operation.observe(time);
        return singleBatchReply(namespace, document === undefined ? [] : [Doc.fromBson(document)]);
      },
      (error) => {
        if (hasCode(error, Code.StaleConfig)) return otherwise(operation);
        throw error;
      },
    );
}
