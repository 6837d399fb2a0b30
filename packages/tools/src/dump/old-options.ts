// Old servers stored whatever a client put into an index or a collection's options, and their dumps repeat it.
import { Doc, describe, isNumeric, toNumber, type Value } from "@sherd/document";
import type { Metadata } from "../server/collection-metadata.ts";
import { note } from "../terminal/terminal.ts";

const INDEX_FLAGS = ["unique", "sparse", "hidden", "prepareUnique"];
const INDEX_OPTIONS = new Set([
  ...INDEX_FLAGS,
  ...["key", "name", "partialFilterExpression", "expireAfterSeconds", "collation", "wildcardProjection", "clustered"],
  ...["weights", "default_language", "language_override", "textIndexVersion"],
  ...["2dsphereIndexVersion", "bits", "min", "max", "coarsestIndexedLevel", "finestIndexedLevel", "bucketSize"],
]);
/** These said how to build or lay out an index or a collection on the old server, not what it is. */
const INDEX_HISTORY = new Set(["v", "ns", "background", "dropDups", "storageEngine", "_id"]);
const COLLECTION_HISTORY = new Set([
  ...["create", "flags", "autoIndexId", "usePowerOf2Sizes", "noPadding", "$nExtents", "temp", "uuid"],
  ...["storageEngine", "indexOptionDefaults", "idIndex", "strict", "safe"],
]);

function isTruthy(value: Value): boolean {
  return isNumeric(value) ? toNumber(value) !== 0 : value !== false && value !== null;
}

/** Old servers took any value but a negative number or the name of a kind as ascending. */
function direction(value: Value): Value {
  const isValid = isNumeric(value)
    ? Math.abs(toNumber(value)) > 0
    : typeof value === "string" && /^\d?[a-z]/i.test(value);
  return isValid ? value : 1;
}

function modernIndex(index: Doc, where: string): Doc {
  const unknown = index.names.filter((name) => !INDEX_OPTIONS.has(name) && !INDEX_HISTORY.has(name));
  const say = (what: string): void => note(`the index ${describe(index.get("name") ?? null)} of ${where} ${what}`);
  if (unknown.length > 0) say(`is made without ${unknown.join(", ")}, which no index has today`);
  const entries = index.entries().filter(([name]) => INDEX_OPTIONS.has(name));
  return Doc.fromEntries(
    entries.map(([name, value]) => {
      if (INDEX_FLAGS.includes(name)) return [name, isTruthy(value) || undefined];
      if (name !== "key" || !(value instanceof Doc)) return [name, value];
      const key = Doc.fromFields(value.names, value.values.map(direction));
      if (!key.bson.equals(value.bson)) say(`has the key ${describe(value)}, which is made as ${describe(key)}`);
      return [name, key];
    }),
  );
}

/** What a server of today takes. `where` names the collection in notes. */
export function modernMetadata({ options, indexes }: Metadata, where: string): Metadata {
  const isCapped = isTruthy(options.get("capped") ?? false);
  const kept = options.entries().filter(([name]) => !COLLECTION_HISTORY.has(name));
  const modern = Doc.fromEntries(kept.filter(([name]) => isCapped || !["capped", "size", "max"].includes(name)));
  return {
    options: isCapped ? modern.with("capped", true) : modern,
    indexes: indexes.map((index) => modernIndex(index, where)),
  };
}
