import { Doc, field } from "@sherd/document";
import { COLLECTIONS, databaseOf, VIEWS } from "@sherd/protocol";
import { freshCatalog, listFilter, shownCollection } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { diskBytes, groupParts, type MeasuredPart, measure, total } from "./sizes.ts";

/** They hold the users and the catalog, so they are listed even with no collection of their own. */
const ALWAYS_LISTED = ["admin", "config"];

function describeDatabase(name: string, parts: readonly MeasuredPart[]): Doc {
  const shards = [...groupParts(parts, ({ shard }) => shard)].map(
    ([shard, held]) => [shard, BigInt(total(held, diskBytes))] as const,
  );
  return Doc.of({ name, sizeOnDisk: BigInt(total(parts, diskBytes)), empty: false, shards: Doc.fromEntries(shards) });
}

export const LIST_DATABASES = defineCommand({
  name: "listDatabases",
  access: "authenticated",
  fields: { filter: field.document, nameOnly: field.flag, authorizedDatabases: field.boolean },
  adminOnly: true,
  stable: true,
  async run(operation) {
    const { args } = operation;
    const [nameOnly, matches] = [args.nameOnly, listFilter(operation)];
    const onlyAuthorized = args.authorizedDatabases ?? !operation.allows("listDatabases");
    if (!onlyAuthorized) operation.require("listDatabases");
    const view = await freshCatalog(operation);
    const namespaces = [...view.rows(COLLECTIONS).keys()].filter((namespace) => shownCollection(view, namespace));
    const all = new Set([...ALWAYS_LISTED, ...[...namespaces, ...view.rows(VIEWS).keys()].map(databaseOf)]);
    const names = new Set(
      [...all]
        .sort()
        .filter((name) => !onlyAuthorized || operation.router.access.allows(operation.connection, "anything", name)),
    );
    if (nameOnly) return Doc.of({ databases: [...names].map((name) => Doc.of({ name })).filter(matches) });
    const collections = namespaces.flatMap(
      (namespace) => (names.has(databaseOf(namespace)) && view.collection(namespace)) || [],
    );
    const parts = groupParts(await measure(operation, collections), ({ collection }) =>
      databaseOf(collection.definition.namespace),
    );
    const databases = [...names].map((name) => describeDatabase(name, parts.get(name) ?? [])).filter(matches);
    const totalSize = databases.reduce((sum, database) => sum + (database.get("sizeOnDisk") as bigint), 0n);
    return Doc.of({ databases, totalSize, totalSizeMb: totalSize >> 20n });
  },
});
