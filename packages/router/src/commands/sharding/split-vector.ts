// The keys that cut a collection into parts of like size, for readers that take the parts side by side.
import { Code, compare, Doc, describe, equals, type FieldValues, field, MIN_KEY, SherdError } from "@sherd/document";
import { listedIndexes, type RoutedCollection, ShardKey } from "@sherd/protocol";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { readBatches } from "../../execution/operations/own-reads.ts";
import { NON_EMPTY } from "../../execution/options/shared-fields.ts";
import { splitNamespace } from "../../routing/namespace.ts";
import { measure, total } from "../definitions/sizes.ts";
import { NAMESPACE } from "./sharding-arguments.ts";

const UNKNOWN_ERROR = 8;
const MEBIBYTE = 2 ** 20;
const MAX_REPLY_BYTES = 15 * MEBIBYTE;
/** A key's type and position in the reply's array. */
const ELEMENT_BYTES = 10;
const SIMPLE = Doc.of({ locale: "simple" });

const FIELDS = {
  splitVector: NAMESPACE,
  keyPattern: field.document.required(),
  min: NON_EMPTY,
  max: NON_EMPTY,
  maxChunkSize: field.count(),
  maxChunkSizeBytes: field.count(),
  maxChunkObjects: field.count(0),
  maxSplitPoints: field.count(0),
  force: field.flag,
};
type Splitting = Operation<FieldValues<typeof FIELDS>>;

function indexOver({ definition }: RoutedCollection, pattern: Doc): { name: string; key: Doc } {
  const index = listedIndexes(definition).find(
    ({ key, sparse, partialFilter, collation, hidden }) =>
      !(sparse || partialFilter || collation || hidden) &&
      equals(Doc.fromEntries(key.entries().slice(0, pattern.size || 1)), pattern),
  );
  if (index !== undefined) return index;
  throw new SherdError(Code.IndexNotFound, `couldn't find index over splitting key ${describe(pattern)}`);
}

/** Every document's key from `min` up to `max`, in the order of the index. */
async function* keysInOrder(operation: Splitting, index: { name: string; key: Doc }): AsyncGenerator<Doc[]> {
  const { args, database } = operation;
  const { collection } = splitNamespace(args.splitVector);
  const shardKey = new ShardKey(args.keyPattern);
  const [min, max] = [args.min, args.max].map(
    (bound) =>
      bound && Doc.fromEntries(index.key.names.map((name) => [name, bound.has(name) ? bound.get(name) : MIN_KEY])),
  );
  if (!shardKey.fields.some(({ hashed }) => hashed)) {
    const projection = Doc.fromEntries(shardKey.fields.map(({ parts }) => [parts[0], 1]));
    const find = Doc.of({
      find: collection,
      hint: index.name,
      sort: args.keyPattern,
      min,
      max,
      projection,
      collation: SIMPLE,
    });
    for await (const batch of readBatches(operation, database, find)) yield batch.map((each) => shardKey.boundOf(each));
    return;
  }
  // No query sorts by a hash, so the hashes are made and sorted.
  const key = shardKey.fields.map(({ path, hashed }) => {
    const value = Doc.of({ $ifNull: [`$${path}`, null] });
    return hashed ? Doc.of({ $toHashedIndexKey: value }) : value;
  });
  const $replaceWith = Doc.fromEntries(key.map((value, i) => [`k${i}`, value]));
  const $sort = Doc.fromEntries($replaceWith.names.map((name) => [name, 1]));
  const pipeline = [Doc.of({ $replaceWith }), Doc.of({ $sort })];
  const aggregate = Doc.of({ aggregate: collection, pipeline, cursor: Doc.EMPTY, collation: SIMPLE });
  const isInRange = (each: Doc): boolean => !args.min || (compare(each, args.min) >= 0 && compare(each, args.max) < 0);
  for await (const batch of readBatches(operation, database, aggregate))
    yield batch.map(({ values }) => Doc.fromFields(args.keyPattern.names, values)).filter(isInRange);
}

/** A part ends after `partDocuments`, or later where the key repeats. */
async function splitKeysOf(keys: AsyncIterable<Doc[]>, partDocuments: number, maxKeys: number): Promise<Doc[]> {
  const splitKeys: Doc[] = [];
  let partStart: Doc | undefined;
  let [inPart, replyBytes] = [0, 0];
  for await (const batch of keys) {
    for (const key of batch) {
      partStart ??= key;
      if (++inPart <= partDocuments || equals(key, partStart)) continue;
      [partStart, inPart] = [key.detach(), 0];
      replyBytes += partStart.sizeBytes + ELEMENT_BYTES;
      if (replyBytes > MAX_REPLY_BYTES || splitKeys.push(partStart) === maxKeys) return splitKeys;
    }
  }
  return splitKeys;
}

function maxPartBytes({ maxChunkSize, maxChunkSizeBytes }: Splitting["args"]): number {
  const bytes = maxChunkSize === undefined ? (maxChunkSizeBytes ?? 0) : maxChunkSize * MEBIBYTE;
  if (bytes >= MEBIBYTE && bytes <= 1024 * MEBIBYTE) return bytes;
  throw new SherdError(Code.InvalidOptions, "give force, or a maxChunkSize within the range [1MB, 1024MB]");
}

async function splitVector(operation: Splitting): Promise<Doc> {
  const { args, database } = operation;
  if (splitNamespace(args.splitVector).database !== database)
    throw new SherdError(Code.IllegalOperation, "splitVector runs on the database of its collection");
  if ((args.min === undefined) !== (args.max === undefined))
    throw new SherdError(UNKNOWN_ERROR, "either provide both min and max or leave both empty");
  const partBytes = args.force ? undefined : maxPartBytes(args);
  const collection = requireCollection(await freshCatalog(operation), args.splitVector);
  const index = indexOver(collection, args.keyPattern);
  if (partBytes === undefined) {
    let count = 0;
    for await (const batch of keysInOrder(operation, index)) count += batch.length;
    return Doc.of({ splitKeys: await splitKeysOf(keysInOrder(operation, index), Math.floor(count / 2), 1) });
  }
  const parts = await measure(operation, [collection]);
  const dataBytes = total(parts, (part) => part.dataBytes);
  if (dataBytes < partBytes) return Doc.of({ splitKeys: [] });
  // As in MongoDB, parts come out half full.
  const averageBytes = Math.floor(dataBytes / total(parts, (part) => part.documents));
  const partDocuments = Math.min(Math.floor(partBytes / (2 * averageBytes)), args.maxChunkObjects || Infinity);
  return Doc.of({
    splitKeys: await splitKeysOf(keysInOrder(operation, index), partDocuments, args.maxSplitPoints ?? 0),
  });
}

export const SPLIT_VECTOR = defineCommand({
  name: "splitVector",
  access: "splitVector",
  namesTarget: true,
  fields: FIELDS,
  run: splitVector,
});
