import { Binary, Doc, field, UUID_SUBTYPE } from "@sherd/document";
import {
  type CatalogView,
  collectionOptions,
  ID_INDEX_NAME,
  kindOf,
  listedIndexes,
  showIndex,
  VIEWS_COLLECTION,
} from "@sherd/protocol";
import { listedAccountCollections } from "../../execution/catalog/account-collections.ts";
import { collectionsIn, freshCatalog, listFilter } from "../../execution/catalog/catalog-reads.ts";
import { VIEW_LIST_INDEX, viewOptions, viewsIn } from "../../execution/catalog/view-list.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { CURSOR } from "../../execution/options/shared-fields.ts";
import { cursorReply } from "../../execution/reads/cursor-replies.ts";
import { splitNamespace } from "../../routing/namespace.ts";

const READ_ONLY = Doc.of({ readOnly: true });

/** A collection that the router makes from the catalog. */
function virtualEntry(name: string): Doc {
  const info = Doc.of({ readOnly: false });
  return Doc.of({ name, type: "collection", options: Doc.EMPTY, info, idIndex: showIndex(VIEW_LIST_INDEX) });
}

/** A database's collections and views, as `listCollections` shows them. */
export function collectionEntries(view: CatalogView, database: string): Doc[] {
  const nameOf = (namespace: string): string => namespace.slice(database.length + 1);
  const collections = collectionsIn(view, database).map(({ definition }) => {
    const type = kindOf(definition)?.type ?? "collection";
    const idIndex = listedIndexes(definition).find(({ name, clustered }) => name === ID_INDEX_NAME && !clustered);
    return Doc.of({
      name: nameOf(definition.namespace),
      type,
      options: collectionOptions(definition),
      info: Doc.of({
        readOnly: false,
        uuid: type === "collection" ? new Binary(UUID_SUBTYPE, definition.uuid) : undefined,
      }),
      idIndex: idIndex && showIndex(idIndex),
    });
  });
  const views = viewsIn(view, database).map((each) =>
    Doc.of({ name: nameOf(each.namespace), type: "view", options: viewOptions(each), info: READ_ONLY }),
  );
  return views.length === 0 ? collections : [...collections, virtualEntry(VIEWS_COLLECTION), ...views];
}

export const LIST_COLLECTIONS = defineCommand({
  name: "listCollections",
  access: "authenticated",
  fields: {
    filter: field.document,
    nameOnly: field.boolean,
    authorizedCollections: field.boolean,
    cursor: CURSOR,
  },
  stable: true,
  async run(operation) {
    const { args, database, router, connection } = operation;
    const isKnown = (target: string): boolean => router.access.allows(connection, "anything", target);
    const listsOwn =
      args.authorizedCollections && args.nameOnly && isKnown(database) && !operation.allows("listCollections");
    if (!listsOwn) operation.demand("listCollections", database);
    const matches = listFilter(operation);
    const view = await freshCatalog(operation);
    const accounts = database === "admin" ? listedAccountCollections(operation, view) : [];
    const entries = [
      ...collectionEntries(view, database),
      ...accounts.map((each) => virtualEntry(splitNamespace(each).collection)),
    ].filter((entry) => !listsOwn || isKnown(`${database}.${entry.get("name")}`));
    const shown = args.nameOnly
      ? entries.map((entry) => Doc.of({ name: entry.get("name"), type: entry.get("type") }))
      : entries;
    return cursorReply(operation, `${database}.$cmd.listCollections`, shown.filter(matches), args.cursor?.batchSize);
  },
});
