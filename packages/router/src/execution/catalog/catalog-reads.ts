import { Doc } from "@sherd/document";
import {
  type CatalogView,
  COLLECTIONS,
  isUnborn,
  missingCollection,
  namespacesIn,
  type RoutedCollection,
} from "@sherd/protocol";
import { compileFilter, type Predicate, parseFilter, refuseSearch, Scope } from "@sherd/query";
import type { Operation } from "../operations/operation.ts";

/** The catalog with all that was committed before the command, if the config service has a primary. */
export async function freshCatalog({ router }: Operation): Promise<CatalogView> {
  await router.catalog.refresh();
  return router.catalog.view;
}

/** Nothing for a collection that only uncommitted transactions have used. */
export function shownCollection(view: CatalogView, namespace: string): RoutedCollection | undefined {
  const collection = view.collection(namespace);
  return collection && isUnborn(collection) ? undefined : collection;
}

export function requireCollection(view: CatalogView, namespace: string): RoutedCollection {
  return shownCollection(view, namespace) ?? missingCollection(view, namespace);
}

export function collectionsIn(view: CatalogView, database: string): RoutedCollection[] {
  return namespacesIn(view, COLLECTIONS, database).flatMap((namespace) => shownCollection(view, namespace) ?? []);
}

/** The `filter` of a command that lists things. */
export function listFilter(operation: Operation<{ filter: Doc | undefined }>): Predicate {
  const filter = refuseSearch(parseFilter(operation.args.filter ?? Doc.EMPTY), "the filter of a list");
  return compileFilter(filter, new Scope({ now: "unavailable", budget: operation.budget }));
}
