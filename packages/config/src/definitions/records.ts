import { Binary, Code, Doc, SherdError, UUID_SUBTYPE } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  type CollectionDefinition,
  type CollectionRecord,
  databaseOf,
  encodeRecord,
  missingCollection,
  namespacesIn,
  putRow,
  type ViewRecord,
} from "@sherd/protocol";

/** A definition must fit one commit together with the rows that go with it. */
const MAX_DEFINITION_BYTES = 768 * 1024;

/** What is `alongside` goes into the same commit, and counts too. */
export function checkDefinitionSize(definition: CollectionDefinition | ViewRecord, ...alongside: unknown[]): void {
  if (encodeRecord([definition, ...alongside]).length <= MAX_DEFINITION_BYTES) return;
  throw new SherdError(
    Code.BSONObjectTooLarge,
    `the definition of ${definition.namespace}, with its validator, indexes or pipeline, may have ${MAX_DEFINITION_BYTES} bytes`,
  );
}

/** The change that gives an existing collection this definition. */
export function redefinition(view: CatalogView, definition: CollectionDefinition): CatalogChange {
  const { namespace } = definition;
  return putRow(COLLECTIONS, namespace, { ...requireCollection(view, namespace), definition });
}

export function requireCollection(view: CatalogView, namespace: string): CollectionRecord {
  return view.get(COLLECTIONS, namespace) ?? missingCollection(view, namespace);
}

/** Fails unless the namespace is the collection with this UUID, if one is given. */
export function checkUuid(
  view: CatalogView,
  { namespace, uuid }: { readonly namespace: string; readonly uuid?: Buffer },
): void {
  if (uuid === undefined || view.get(COLLECTIONS, namespace)?.definition.uuid.equals(uuid)) return;
  const db = databaseOf(namespace);
  const actual = namespacesIn(view, COLLECTIONS, db).find((each) =>
    view.get(COLLECTIONS, each)?.definition.uuid.equals(uuid),
  );
  const details = Doc.of({
    db,
    collectionUUID: new Binary(UUID_SUBTYPE, uuid),
    expectedCollection: namespace.slice(db.length + 1),
    actualCollection: actual?.slice(db.length + 1) ?? null,
  });
  throw new SherdError(Code.CollectionUUIDMismatch, `${namespace} is not the collection with the given UUID`, details);
}

/** The shards that own some of a collection. */
export function ownersOf(view: CatalogView, collectionId: number): string[] {
  return [...(view.routing(collectionId)?.placement.keys() ?? [])];
}
