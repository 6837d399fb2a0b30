import { Code, SherdError } from "@sherd/document";
import { type Table, VIEWS } from "./catalog.ts";
import type { CatalogView } from "./catalog-view.ts";

/** The database of `database.collection`. A database's own name is given back as it is. */
export function databaseOf(namespace: string): string {
  const dot = namespace.indexOf(".");
  return dot < 0 ? namespace : namespace.slice(0, dot);
}

/** Lists a database's views. It exists while there is one, and dropping it drops them all. */
export const VIEWS_COLLECTION = "system.views";

export function isViewList(namespace: string): boolean {
  return namespace.endsWith(VIEWS_COLLECTION) && namespace === `${databaseOf(namespace)}.${VIEWS_COLLECTION}`;
}

/** The ids, in order, of a database's rows in a table that is keyed by namespace. */
export function namespacesIn(view: CatalogView, table: Table<unknown>, database: string): string[] {
  const prefix = `${database}.`;
  return [...view.rows(table).keys()].filter((namespace) => namespace.startsWith(prefix)).sort();
}

/** Throws what a command that needs a collection is told when the namespace is none. */
export function missingCollection(view: CatalogView, namespace: string): never {
  if (view.get(VIEWS, namespace) === undefined) {
    // Libraries look for either of MongoDB's two phrases.
    throw new SherdError(Code.NamespaceNotFound, `ns not found: ${namespace} (ns does not exist)`);
  }
  throw new SherdError(Code.CommandNotSupportedOnView, `${namespace} is a view, not a collection`);
}
