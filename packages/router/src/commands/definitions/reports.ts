import { BsonDate, Doc } from "@sherd/document";
import { type CatalogView, DATABASES, listedIndexes, REPORT_INDEX_USE, showIndex } from "@sherd/protocol";
import { freshCatalog } from "../../execution/catalog/catalog-reads.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { collectionEntries } from "./list-collections.ts";
import { askShard } from "./sizes.ts";

/** `$indexStats`: a document for each index on each shard. */
export async function reportIndexes(operation: Operation, _spec: Doc, namespace: string): Promise<Doc[]> {
  operation.require("indexStats", namespace);
  const collection = (await freshCatalog(operation)).collection(namespace);
  if (collection === undefined) return [];
  const { definition, routing, sharded } = collection;
  const indexes = [...listedIndexes(definition), ...definition.indexes.filter(({ building }) => building)];
  const reports = [...routing.placement.keys()].sort().map(async (shard) => {
    const { address, uses } = await askShard(operation, shard, REPORT_INDEX_USE, definition.id);
    return indexes.map((index) => {
      const use = uses.find(({ indexId }) => indexId === index.id);
      return Doc.of({
        name: index.name,
        key: index.key,
        host: address,
        accesses: Doc.of({
          ops: BigInt(use?.operations ?? 0),
          since: BsonDate.of(use?.sinceMs ?? operation.router.clock.now()),
        }),
        shard: sharded ? shard : undefined,
        spec: showIndex(index),
        building: index.building,
      });
    });
  });
  return (await Promise.all(reports)).flat();
}

function placementOf(view: CatalogView, namespace: string, spec: Doc): Doc {
  const collection = view.collection(namespace);
  const sharded = collection?.sharded === true;
  return Doc.of({
    sharded,
    shardKey: sharded ? collection.definition.shardKey : undefined,
    shards: spec.get("shards") ? [...(collection?.routing.placement.keys() ?? [])].sort() : undefined,
    balancingEnabled: sharded && spec.get("balancingConfiguration") ? !collection.noBalance : undefined,
  });
}

/** `$listClusterCatalog`: the collections and views of a database or, on `admin`, of all databases. */
export async function reportCatalog(operation: Operation, spec: Doc): Promise<Doc[]> {
  const isAll = operation.database === "admin";
  operation.require(isAll ? "listClusterCatalog" : "listCollections");
  const view = await freshCatalog(operation);
  return (isAll ? [...view.rows(DATABASES).keys()].sort() : [operation.database]).flatMap((db) =>
    collectionEntries(view, db).map((entry) => {
      const ns = `${db}.${entry.get("name")}`;
      return Doc.fromEntries([
        ["ns", ns],
        ["db", db],
        ...entry.with("name", undefined).entries(),
        ...placementOf(view, ns, spec).entries(),
      ]);
    }),
  );
}
