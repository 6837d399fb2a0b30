// Checks a global index from outside: by its collection of entries, and by the queries that go through them.
import { deepStrictEqual } from "node:assert";
import type { Collection, Document, MongoClient } from "mongodb";

const QUERIES_AT_ONCE = 8;

/** The driver's own `createIndex` leaves out options that it does not know. */
export function createGlobalIndex(
  { db, collectionName }: Collection,
  key: Document,
  options: Document = {},
): Promise<Document> {
  const name = Object.entries(key).flat().join("_");
  return db.command({
    createIndexes: collectionName,
    indexes: [{ key, name, unique: true, global: true, ...options }],
  });
}

/** The collections of entries that the cluster has. */
export async function entryCollections(client: MongoClient): Promise<Collection[]> {
  const config = client.db("config");
  const rows = await config
    .collection<{ _id: string }>("collections")
    .find({ _id: /^config\.system\.unique\./ })
    .toArray();
  return rows.map(({ _id }) => config.collection(_id.slice("config.".length)));
}

/**
 * Fails unless each value of the field has one holder, which a query finds through its entry, and there are no other
 * entries. Every document must have the field, and nothing may write meanwhile. It gives the number of values.
 */
export async function checkEntries(collection: Collection, entries: Collection, field: string): Promise<number> {
  const documents = await collection.find().toArray();
  const held = documents.flatMap((document) =>
    [...new Set([document[field]].flat())].map((value): [unknown, Document] => [value, document]),
  );
  const values = held.map(([value]) => value);
  deepStrictEqual(
    values.filter((value, at) => values.indexOf(value) !== at),
    [],
    "values with two holders",
  );
  for (let at = 0; at < held.length; at += QUERIES_AT_ONCE) {
    const checks = held.slice(at, at + QUERIES_AT_ONCE).map(async ([value, document]) => {
      deepStrictEqual(await collection.find({ [field]: value }).toArray(), [document]);
    });
    await Promise.all(checks);
  }
  deepStrictEqual(await entries.countDocuments(), values.length, "the numbers of entries and of values");
  return values.length;
}
