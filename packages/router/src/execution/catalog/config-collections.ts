// The `config` database, made from the catalog on each read. mongosh's `sh` helpers depend on its shapes.

import { Binary, BsonDate, Doc, ObjectId, Timestamp, UUID_SUBTYPE, uuidBytes } from "@sherd/document";
import type { ShardRecord } from "@sherd/protocol";
import {
  ANY_MEMBER,
  type CatalogView,
  CLUSTER,
  CLUSTER_ROW,
  type CollectionRecord,
  chunkId,
  DATABASES,
  EVENTS,
  LIST_ROUTERS,
  SETTINGS,
  SHARDS,
  type Table,
  ZONE_RANGES,
} from "@sherd/protocol";
import { shardedCollections } from "../../routing/loads.ts";
import type { Operation } from "../operations/operation.ts";
import { freshCatalog } from "./catalog-reads.ts";
import { COMPATIBLE_VERSION } from "./compatible-version.ts";
import type { VirtualCollections } from "./virtual-collections.ts";

type Source = (view: CatalogView, operation: Operation) => Doc[] | Promise<Doc[]>;

/** In the order of their ids. */
function sortedRows<Row>(view: CatalogView, table: Table<Row>): [string, Row][] {
  return [...view.rows(table)].sort(([a], [b]) => (a < b ? -1 : 1));
}

function showCollection(record: CollectionRecord): Doc {
  const { definition, unique, noBalance, noAutoMerge, chunkSizeBytes, createdMs } = record;
  return Doc.of({
    _id: definition.namespace,
    lastmod: BsonDate.of(createdMs),
    timestamp: new Timestamp(Math.floor(createdMs / 1000), definition.id),
    uuid: new Binary(UUID_SUBTYPE, definition.uuid),
    key: definition.shardKey,
    unique,
    noBalance,
    maxChunkSizeBytes: chunkSizeBytes === undefined ? undefined : BigInt(chunkSizeBytes),
    enableAutoMerge: noAutoMerge === undefined ? undefined : !noAutoMerge,
  });
}

function chunks(view: CatalogView): Doc[] {
  return shardedCollections(view).flatMap(({ definition, routing }) => {
    const uuid = new Binary(UUID_SUBTYPE, definition.uuid);
    return Array.from(routing.chunks(), (chunk) =>
      Doc.of({
        _id: chunkId(definition.id, chunk.min),
        ns: definition.namespace,
        uuid,
        min: chunk.minBound,
        max: chunk.maxBound,
        shard: chunk.shard,
        lastmod: new Timestamp(chunk.version, 0),
        jumbo: chunk.jumbo || undefined,
      }),
    );
  });
}

function tags(view: CatalogView): Doc[] {
  return sortedRows(view, ZONE_RANGES).flatMap(([ns, ranges]) =>
    ranges.map(({ minBound: min, maxBound: max, zone }) =>
      Doc.of({ _id: Doc.of({ ns, min }), ns, min, max, tag: zone }),
    ),
  );
}

/** A shard as `listShards` and `config.shards` show it. */
export function showShard({ name, members, zones, draining }: ShardRecord): Doc {
  const host = `${name}/${members.map(({ address }) => address).join(",")}`;
  return Doc.of({
    _id: name,
    host,
    state: 1,
    tags: zones.length > 0 ? [...zones] : undefined,
    draining: draining || undefined,
  });
}

async function routers(_view: CatalogView, { router, deadline }: Operation): Promise<Doc[]> {
  const heard = await router.config.call(LIST_ROUTERS, null, { deadline, idempotent: true, preference: ANY_MEMBER });
  return heard
    .filter(({ isDown }) => !isDown)
    .map(({ address, startedMs, seenMs }) =>
      Doc.of({
        _id: address,
        created: BsonDate.of(startedMs),
        ping: BsonDate.of(seenMs),
        up: BigInt(Math.max(0, Math.floor((seenMs - startedMs) / 1000))),
        mongoVersion: COMPATIBLE_VERSION,
      }),
    );
}

function changelog(view: CatalogView): Doc[] {
  return [...view.rows(EVENTS).values()]
    .sort((a, b) => a.sequence - b.sequence)
    .map(({ sequence, timeMs, what, namespace, details }) =>
      Doc.of({ _id: BigInt(sequence), time: BsonDate.of(timeMs), what, ns: namespace, details }),
    );
}

function version(view: CatalogView): Doc[] {
  const id = view.get(CLUSTER, CLUSTER_ROW)?.id;
  return [Doc.of({ _id: 1, clusterId: id && new ObjectId(uuidBytes(id).subarray(0, 12)) })];
}

const SOURCES = new Map<string, Source>([
  ["config.version", version],
  ["config.shards", (view) => sortedRows(view, SHARDS).map(([, shard]) => showShard(shard))],
  ["config.databases", (view) => sortedRows(view, DATABASES).map(([_id, { primary }]) => Doc.of({ _id, primary }))],
  ["config.collections", (view) => shardedCollections(view).map(showCollection)],
  ["config.chunks", chunks],
  ["config.tags", tags],
  ["config.settings", (view) => sortedRows(view, SETTINGS).map(([, setting]) => setting)],
  ["config.mongos", routers],
  ["config.changelog", changelog],
  // Tools read these two. Sherd keeps its locks in the coordinator's memory, and records no balancer rounds.
  ["config.locks", () => []],
  ["config.actionlog", () => []],
]);

export const CONFIG_COLLECTIONS: VirtualCollections = {
  has: (namespace) => SOURCES.has(namespace),
  async documents(operation, namespace) {
    return SOURCES.get(namespace)?.(await freshCatalog(operation), operation) ?? [];
  },
};
