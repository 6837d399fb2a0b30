import { Code, SherdError } from "@sherd/document";
import { VIEWS_COLLECTION } from "@sherd/protocol";
import { checkNewNamespace, splitNamespace } from "../commands/namespace.ts";

/** They always exist, and cannot be dropped or sharded. */
export const SYSTEM_DATABASES: readonly string[] = ["admin", "config", "local"];

const OPEN_SYSTEM_COLLECTIONS = ["system.js", "system.profile", "system.users", VIEWS_COLLECTION];

export function isSystemCollection(namespace: string): boolean {
  return splitNamespace(namespace).collection.startsWith("system.");
}

/** Fails unless a user may give a new collection this name. */
export function checkCreatable(namespace: string): void {
  checkNewNamespace(namespace);
  const { database, collection } = splitNamespace(namespace);
  if (database === "$external") throw new SherdError(Code.InvalidNamespace, "$external cannot hold collections");
  if (!isSystemCollection(namespace) || OPEN_SYSTEM_COLLECTIONS.includes(collection)) return;
  const code = collection.startsWith("system.buckets.") ? Code.IllegalOperation : Code.InvalidNamespace;
  throw new SherdError(code, `${namespace} cannot be made: names that start with "system." are reserved`);
}
