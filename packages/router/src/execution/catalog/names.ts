import { Code, SherdError } from "@sherd/document";
import { isViewList } from "@sherd/protocol";
import { checkNewNamespace, splitNamespace } from "../../routing/namespace.ts";
import { VIRTUAL_COLLECTIONS } from "./virtual-collections.ts";

/** They always exist, and cannot be dropped or sharded. */
export const SYSTEM_DATABASES: readonly string[] = ["admin", "config", "local"];

const OPEN_SYSTEM_COLLECTIONS = ["system.js", "system.profile", "system.users"];

export function isSystemCollection(namespace: string): boolean {
  return splitNamespace(namespace).collection.startsWith("system.");
}

/** Whether the router makes this collection from the cluster's catalog, as it does `config.shards`. */
export function isClusterCollection(namespace: string): boolean {
  return !isViewList(namespace) && VIRTUAL_COLLECTIONS.some((virtual) => virtual.has(namespace));
}

/** Fails unless a user may give a new collection this name. */
export function checkCreatable(namespace: string): void {
  checkNewNamespace(namespace);
  const { database, collection } = splitNamespace(namespace);
  if (database === "$external") throw new SherdError(Code.InvalidNamespace, "$external cannot hold collections");
  if (isClusterCollection(namespace))
    throw new SherdError(Code.IllegalOperation, `${namespace} shows the catalog and is read-only`);
  if (!isSystemCollection(namespace) || OPEN_SYSTEM_COLLECTIONS.includes(collection)) return;
  const code = collection.startsWith("system.buckets.") ? Code.IllegalOperation : Code.InvalidNamespace;
  throw new SherdError(code, `${namespace} cannot be made: names that start with "system." are reserved`);
}

export function viewIsReadOnly(namespace: string): SherdError {
  return new SherdError(Code.CommandNotSupportedOnView, `${namespace} is a view, and views are read-only`);
}
