import { Code, SherdError, typeName, type Value } from "@sherd/document";
import { isEntriesNamespace } from "@sherd/protocol";

const MAX_DATABASE_BYTES = 63;
const MAX_NAMESPACE_BYTES = 255;
const NOT_IN_DATABASE_NAME = /[/\\. "$\0]/;

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidNamespace, message);
}

let lastValidName = "admin";

export function checkDatabaseName(name: string): void {
  if (name === lastValidName || name === "admin") return;
  const tooLong = name.length * 3 > MAX_DATABASE_BYTES && Buffer.byteLength(name) > MAX_DATABASE_BYTES;
  if (name === "" || tooLong || (NOT_IN_DATABASE_NAME.test(name) && name !== "$external")) {
    throw invalid(`a database name has 1 to ${MAX_DATABASE_BYTES} bytes and none of / \\ . " $, space or NUL`);
  }
  lastValidName = name;
}

const MAX_RECENT = 1024;
/** By collection. A string that was made before need not be checked, joined and hashed again when it is looked up. */
const recent = new Map<Value | undefined, { readonly database: string; readonly namespace: string }>();

/** `database.collection`, for a name that a command may refer to. */
export function namespaceOf(database: string, collection: Value | undefined): string {
  const known = recent.get(collection);
  if (known?.database === database) return known.namespace;
  if (typeof collection !== "string") throw invalid(`a collection name must be a string, not ${typeName(collection)}`);
  if (collection === "" || collection[0] === "." || collection.includes("\0")) {
    throw invalid("a collection name cannot be empty, start with a dot or contain NUL");
  }
  const namespace = `${database}.${collection}`;
  if (recent.size === MAX_RECENT) recent.clear();
  if (namespace.length <= MAX_NAMESPACE_BYTES) recent.set(collection, { database, namespace });
  return namespace;
}

export function refuseDollar(namespace: string): void {
  if (namespace.includes("$")) throw invalid("a collection name cannot contain $");
}

export function refuseEntries(namespace: string): void {
  if (isEntriesNamespace(namespace))
    throw invalid(`${namespace} holds the entries of a global index, and changes only with that index`);
}

/** The stricter rules for a collection or view that is about to be made. */
export function checkNewNamespace(namespace: string): void {
  refuseDollar(namespace);
  if (Buffer.byteLength(namespace) > MAX_NAMESPACE_BYTES)
    throw invalid(`a namespace has at most ${MAX_NAMESPACE_BYTES} bytes`);
}

export function splitNamespace(namespace: string): { database: string; collection: string } {
  const dot = namespace.indexOf(".");
  if (dot < 0) throw invalid(`${JSON.stringify(namespace)} is not of the form database.collection`);
  return { database: namespace.slice(0, dot), collection: namespace.slice(dot + 1) };
}

/** Checks both names of a `database.collection` that a command gives whole. */
export function checkedNamespace(namespace: string): string {
  const { database, collection } = splitNamespace(namespace);
  checkDatabaseName(database);
  return namespaceOf(database, collection);
}
