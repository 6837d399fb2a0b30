import { Binary, Doc, field, UUID_SUBTYPE } from "@sherd/document";
import { type CatalogView, collectionOptions, listedIndexes, VIEWS_COLLECTION } from "@sherd/protocol";
import { collectionsIn, freshCatalog, listFilter } from "../../execution/catalog/catalog-reads.ts";
import { VIEW_LIST_INDEX, viewOptions, viewsIn } from "../../execution/catalog/view-list.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { CURSOR } from "../../execution/options/shared-fields.ts";
import { cursorReply } from "../../execution/reads/cursor-replies.ts";
import { showIndex } from "./index-specification.ts";

const READ_ONLY = Doc.of({ readOnly: true });

/** A database's collections and views, as `listCollections` shows them. */
export function collectionEntries(view: CatalogView, database: string): Doc[] {
  const nameOf = (namespace: string): string => namespace.slice(database.length + 1);
  const collections = collectionsIn(view, database).map(({ definition }) =>
    Doc.of({
      name: nameOf(definition.namespace),
      type: "collection",
      options: collectionOptions(definition),
      info: Doc.of({ readOnly: false, uuid: new Binary(UUID_SUBTYPE, definition.uuid) }),
      idIndex: showIndex(listedIndexes(definition)[0]),
    }),
  );
  const views = viewsIn(view, database).map((each) =>
    Doc.of({ name: nameOf(each.namespace), type: "view", options: viewOptions(each), info: READ_ONLY }),
  );
  if (views.length === 0) return collections;
  const list = Doc.of({
    name: VIEWS_COLLECTION,
    type: "collection",
    options: Doc.EMPTY,
    info: Doc.of({ readOnly: false }),
    idIndex: showIndex(VIEW_LIST_INDEX),
  });
  return [...collections, list, ...views];
}

export const LIST_COLLECTIONS = defineCommand({
  name: "listCollections",
  access: "inspect",
  fields: {
    filter: field.document,
    nameOnly: field.boolean,
    authorizedCollections: field.boolean.noEffect("roles cover whole databases"),
    cursor: CURSOR,
  },
  stable: true,
  async run(operation) {
    const { args, database } = operation;
    const matches = listFilter(operation);
    const entries = collectionEntries(await freshCatalog(operation), database);
    const shown = args.nameOnly
      ? entries.map((entry) => Doc.of({ name: entry.get("name"), type: entry.get("type") }))
      : entries;
    return cursorReply(operation, `${database}.$cmd.listCollections`, shown.filter(matches), args.cursor?.batchSize);
  },
});
