import { Doc } from "@sherd/document";
import {
  type CatalogView,
  databaseOf,
  ID_INDEX_NAME,
  ID_PATTERN,
  isViewList,
  type ListedIndex,
  namespacesIn,
  VIEWS,
  type ViewRecord,
} from "@sherd/protocol";
import { freshCatalog } from "./catalog-reads.ts";
import type { VirtualCollections } from "./virtual-collections.ts";

export const VIEW_LIST_INDEX: ListedIndex = { name: ID_INDEX_NAME, key: ID_PATTERN };

export function viewsIn(view: CatalogView, database: string): ViewRecord[] {
  return namespacesIn(view, VIEWS, database).flatMap((namespace) => view.get(VIEWS, namespace) ?? []);
}

/** Whether this is the `system.views` of a database that has views. */
export function hasViewList(view: CatalogView, namespace: string): boolean {
  return isViewList(namespace) && viewsIn(view, databaseOf(namespace)).length > 0;
}

export function viewOptions({ viewOn, pipeline, collation }: ViewRecord): Doc {
  return Doc.of({ viewOn, pipeline: [...pipeline], collation });
}

/** `system.views`, with a document for each view of its database. */
export const VIEW_LISTS: VirtualCollections = {
  has: isViewList,
  async documents(operation, namespace) {
    const views = viewsIn(await freshCatalog(operation), databaseOf(namespace));
    return views.map((view) => Doc.fromEntries([["_id", view.namespace], ...viewOptions(view).entries()]));
  },
};
