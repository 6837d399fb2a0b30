// A collection's options and indexes: read from a server, made on one, and kept in mongodump's form.
import { Code, Doc, hasCode, SherdError } from "@sherd/document";
import type { Namespace, ToolConnection } from "./connection.ts";
import { retrying } from "./outage.ts";

export interface Metadata {
  /** As `listCollections` gives them; a view's have `viewOn`. */
  readonly options: Doc;
  readonly indexes: readonly Doc[];
}

const VALIDATION_OPTIONS = ["validator", "validationLevel", "validationAction"];
export const SIMPLE_COLLATION: Doc = Doc.of({ locale: "simple" });

export function fullName({ database, collection }: Namespace): string {
  return `${database}.${collection}`;
}

/** Where mongodump keeps the metadata of this `.bson` file. */
export function metadataPath(bsonPath: string): string {
  return bsonPath.replace(/(?:\.bson)?(\.gz)?$/i, ".metadata.json$1");
}

/** False for the index on `_id`, which comes with the collection. */
export function isOwnIndex(index: Doc): boolean {
  return index.get("name") !== "_id_" && !index.has("clustered");
}

export function ownIndexNames(metadata: Metadata | undefined): string[] {
  return (metadata?.indexes ?? []).filter(isOwnIndex).map((index) => String(index.get("name")));
}

/** The collection's entry in `listCollections`, if it exists. */
export async function findCollection(connection: ToolConnection, target: Namespace): Promise<Doc | undefined> {
  const command = Doc.of({ listCollections: 1, filter: Doc.of({ name: target.collection }) });
  return (await retrying(() => connection.all(target.database, command)))[0];
}

export async function metadataOf(connection: ToolConnection, database: string, entry: Doc): Promise<Metadata> {
  const options = entry.get("options") as Doc;
  if (options.has("viewOn")) return { options, indexes: [] };
  return {
    options,
    indexes: await retrying(() => connection.all(database, Doc.of({ listIndexes: entry.get("name") }))),
  };
}

export async function dropCollection(connection: ToolConnection, target: Namespace): Promise<void> {
  await connection.command(target.database, Doc.of({ drop: target.collection })).catch((error) => {
    if (!hasCode(error, Code.NamespaceNotFound)) throw error;
  });
}

/** Leaves out the validator, which documents older than it need not pass. `completeCollection` adds it. */
export async function createCollection(connection: ToolConnection, target: Namespace, options: Doc): Promise<void> {
  const early = options.entries().filter(([name]) => !VALIDATION_OPTIONS.includes(name));
  await retrying(() => connection.command(target.database, Doc.fromEntries([["create", target.collection], ...early])));
}

export async function createIndex(
  connection: ToolConnection,
  target: Namespace,
  options: Doc,
  index: Doc,
): Promise<void> {
  // A listed index with no collation has the simple one, but a new one would take its collection's.
  const collation = index.get("collation") ?? (options.has("collation") ? SIMPLE_COLLATION : undefined);
  const indexes = [index.with("ns", undefined).with("v", undefined).with("collation", collation)];
  await retrying(() => connection.command(target.database, Doc.of({ createIndexes: target.collection, indexes })));
}

/** Adds the indexes and the validator once the documents are in. Gives a line for each that the server refuses. */
export async function completeCollection(
  connection: ToolConnection,
  target: Namespace,
  { options, indexes }: Metadata,
): Promise<string[]> {
  const refusals: string[] = [];
  const record = (what: string) => (error: unknown) => {
    if (!(error instanceof SherdError)) throw error;
    refusals.push(`${what} of ${fullName(target)} was not made: ${error.message}`);
  };
  for (const index of indexes.filter(isOwnIndex))
    await createIndex(connection, target, options, index).catch(record(`the index ${index.get("name")}`));
  const validation = options.entries().filter(([name]) => VALIDATION_OPTIONS.includes(name));
  if (validation.length > 0) {
    const command = Doc.fromEntries([["collMod", target.collection], ...validation]);
    await retrying(() => connection.command(target.database, command)).catch(record("the validator"));
  }
  return refusals;
}
