import { Doc } from "@sherd/document";
import { type CatalogView, COLLECTIONS, missingCollection, namespacesIn, type RoutedCollection } from "@sherd/protocol";
import { compileFilter, type Predicate, parseFilter, refuseSearch, Scope } from "@sherd/query";
import type { Operation } from "../operations/operation.ts";

/** The catalog with all that was committed before the command, if the config service has a primary. */
export async function freshCatalog({ router }: Operation): Promise<CatalogView> {
  await router.catalog.refresh();
  return router.catalog.view;
}

export function requireCollection(view: CatalogView, namespace: string): RoutedCollection {
  return view.collection(namespace) ?? missingCollection(view, namespace);
}

export function collectionsIn(view: CatalogView, database: string): RoutedCollection[] {
  return namespacesIn(view, COLLECTIONS, database).flatMap((namespace) => view.collection(namespace) ?? []);
}

/** The `filter` of a command that lists things. */
export function listFilter(operation: Operation<{ filter: Doc | undefined }>): Predicate {
  const filter = refuseSearch(parseFilter(operation.args.filter ?? Doc.EMPTY), "the filter of a list");
  return compileFilter(filter, new Scope({ now: "unavailable", budget: operation.budget }));
}
