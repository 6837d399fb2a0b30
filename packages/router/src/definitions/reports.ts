import { Binary, BsonDate, Doc, integer, notSupported, UUID_SUBTYPE } from "@sherd/document";
import { COLLECTIONS, databaseOf, listedIndexes, REPORT_INDEX_USE, VIEWS } from "@sherd/protocol";
import { Arguments } from "../commands/arguments.ts";
import type { Operation } from "../commands/operation.ts";
import { showIndex } from "./index-specification.ts";
import { collectionOptions } from "./list-collections.ts";
import { freshCatalog, requireCollection } from "./lookup.ts";
import { askShard, measure } from "./sizes.ts";
import { parseScale, storageStats } from "./statistics.ts";
import { viewOptions } from "./view-list.ts";

/** `$collStats`: a document for each shard that owns some of the collection. */
export async function reportCollection(operation: Operation, spec: Doc, namespace: string): Promise<Doc[]> {
  operation.require("inspect", databaseOf(namespace));
  const args = new Arguments(spec, "$collStats");
  for (const name of ["latencyStats", "queryExecStats"])
    if (args.object(name)) throw notSupported(`$collStats with ${name}`);
  const storage = args.nested("storageStats");
  const scale = storage && parseScale(storage);
  const collection = requireCollection(await freshCatalog(operation), namespace);
  return (await measure(operation, [collection])).map((part) =>
    Doc.of({
      ns: namespace,
      shard: part.shard,
      host: part.address,
      localTime: new BsonDate(BigInt(Date.now())),
      storageStats: scale === undefined ? undefined : storageStats(collection.definition, [part], scale),
      count: args.object("count") && integer(part.documents),
    }),
  );
}

/** `$indexStats`: a document for each index on each shard. */
export async function reportIndexes(operation: Operation, _spec: Doc, namespace: string): Promise<Doc[]> {
  operation.require("inspect", databaseOf(namespace));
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
          since: new BsonDate(BigInt(use?.sinceMs ?? Date.now())),
        }),
        shard: sharded ? shard : undefined,
        spec: showIndex(index),
        building: index.building,
      });
    });
  });
  return (await Promise.all(reports)).flat();
}

/** `$listCatalog`: one collection or view, or all of them when it runs with no collection on `admin`. */
export async function reportCatalog(operation: Operation, _spec: Doc, namespace: string): Promise<Doc[]> {
  const isAll = namespace === "admin.$cmd.aggregate";
  operation.require(isAll ? "monitor" : "inspect", databaseOf(namespace));
  const view = await freshCatalog(operation);
  const namespaces = isAll ? [...view.rows(COLLECTIONS).keys(), ...view.rows(VIEWS).keys()].sort() : [namespace];
  return namespaces.flatMap((ns) => {
    const db = databaseOf(ns);
    const names = { db, name: ns.slice(db.length + 1) };
    const record = view.get(VIEWS, ns);
    if (record)
      return Doc.fromEntries([
        ...Doc.of({ ...names, type: "view", ns, _id: ns }).entries(),
        ...viewOptions(record).entries(),
      ]);
    const collection = view.collection(ns);
    if (collection === undefined) return [];
    const { definition, routing } = collection;
    const options = collectionOptions(definition).with("uuid", new Binary(UUID_SUBTYPE, definition.uuid));
    const all = [...listedIndexes(definition), ...definition.indexes.filter(({ building }) => building)];
    const md = Doc.of({
      ns,
      options,
      indexes: all.map((index) => Doc.of({ spec: showIndex(index), ready: !index.building })),
    });
    return [...routing.placement.keys()].sort().map((shard) => Doc.of({ ...names, type: "collection", shard, md, ns }));
  });
}
