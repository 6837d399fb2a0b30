import { Doc, Double, field, integer, type Value } from "@sherd/document";
import { type CollectionDefinition, DATABASES, kindOf, listedIndexes } from "@sherd/protocol";
import { collectionsIn, freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { viewsIn } from "../../execution/catalog/view-list.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { diskBytes, groupParts, indexBytes, type MeasuredPart, measure, total } from "./sizes.ts";

/** The sizes of some parts of one collection. An index that is the order of the documents takes no space. */
export function storageStats(definition: CollectionDefinition, parts: readonly MeasuredPart[], scale: number): Doc {
  const scaled = (bytesOf: (part: MeasuredPart) => number): Value => integer(Math.floor(total(parts, bytesOf) / scale));
  const count = total(parts, ({ documents }) => documents);
  const indexes = listedIndexes(definition);
  const sizeOf = (id: number | undefined): Value =>
    scaled((part) => part.indexes.find((index) => index.id === id)?.storageBytes ?? 0);
  const { kind } = definition;
  const ordinary = Doc.of({
    size: scaled(({ dataBytes }) => dataBytes),
    count: integer(count),
    avgObjSize: count > 0 ? Math.floor(total(parts, ({ dataBytes }) => dataBytes) / count) : undefined,
    storageSize: scaled(({ storageBytes }) => storageBytes),
    capped: false,
    nindexes: indexes.length,
    indexBuilds: definition.indexes.filter(({ building }) => building).map(({ name }) => name),
    totalIndexSize: scaled(indexBytes),
    totalSize: scaled(diskBytes),
    indexSizes: Doc.fromEntries(indexes.map(({ name, id }) => [name, sizeOf(id)])),
    scaleFactor: integer(scale),
  });
  return (kind && kindOf(definition)?.statistics?.(ordinary, kind.options)) ?? ordinary;
}

export const COLL_STATS = defineCommand({
  name: "collStats",
  aliases: ["collstats"],
  access: "collStats",
  fields: { scale: field.count(1) },
  async run(operation) {
    const { args, namespace } = operation;
    const { scale = 1 } = args;
    const collection = requireCollection(await freshCatalog(operation), namespace);
    const { definition, sharded, routing } = collection;
    const parts = await measure(operation, [collection]);
    return Doc.fromEntries([
      ["ns", namespace],
      ["sharded", sharded],
      ["primary", sharded ? undefined : parts[0]?.shard],
      ...storageStats(definition, parts, scale).entries(),
      ["nchunks", routing.size],
      [
        "shards",
        Doc.fromEntries(
          parts.map((part) => [part.shard, storageStats(definition, [part], scale).with("ns", namespace)]),
        ),
      ],
    ]);
  },
});

function databaseStats(db: string, views: number, parts: readonly MeasuredPart[], scale: number): Doc {
  const scaled = (bytesOf: (part: MeasuredPart) => number): Double => new Double(total(parts, bytesOf) / scale);
  const collections = [...new Set(parts.map(({ collection }) => collection))];
  const objects = total(parts, ({ documents }) => documents);
  return Doc.of({
    db,
    collections: BigInt(collections.length),
    views: BigInt(views),
    objects: BigInt(objects),
    avgObjSize: new Double(objects && total(parts, ({ dataBytes }) => dataBytes) / objects),
    dataSize: scaled(({ dataBytes }) => dataBytes),
    storageSize: scaled(({ storageBytes }) => storageBytes),
    indexes: BigInt(total(collections, ({ definition }) => listedIndexes(definition).length)),
    indexSize: scaled(indexBytes),
    totalSize: scaled(diskBytes),
    scaleFactor: BigInt(scale),
  });
}

export const DB_STATS = defineCommand({
  name: "dbStats",
  aliases: ["dbstats"],
  access: "dbStats",
  fields: { scale: field.count(1), freeStorage: field.flag },
  async run(operation) {
    const { args, database } = operation;
    const { scale = 1 } = args;
    // LevelDB's files hold no free space to reuse.
    const none = args.freeStorage ? new Double(0) : undefined;
    const view = await freshCatalog(operation);
    const [views, primary] = [viewsIn(view, database).length, view.get(DATABASES, database)?.primary];
    const parts = await measure(operation, collectionsIn(view, database));
    const byShard = [...groupParts(parts, ({ shard }) => shard)];
    const raw = Doc.fromEntries(
      byShard.map(([shard, held]) => [shard, databaseStats(database, shard === primary ? views : 0, held, scale)]),
    );
    const free = Doc.of({ freeStorageSize: none, indexFreeStorageSize: none, totalFreeStorageSize: none, raw });
    return Doc.fromEntries([...databaseStats(database, views, parts, scale).entries(), ...free.entries()]);
  },
});
