// The catalog is a set of tables of msgpack records, under keys of the form `table/id`.
import type { Doc, Key } from "@sherd/document";
import { encodeRecord } from "./codec.ts";
import type { CollectionDefinition } from "./collection.ts";
import type { KeyRange } from "./key-range.ts";
import type { Member } from "./members.ts";
import { defineMethod } from "./method.ts";

export interface Table<Row> {
  readonly name: string;
  /** Never set; it carries the type. */
  readonly row?: Row;
}

export function defineTable<Row>(name: string): Table<Row> {
  return { name };
}

/** A record's new value, or with none its removal. */
export interface CatalogChange {
  readonly key: string;
  readonly value?: Buffer;
}

function catalogKey(table: Table<unknown>, id: string): string {
  return `${table.name}/${id}`;
}

export function putRow<Row>(table: Table<Row>, id: string, row: Row): CatalogChange {
  return { key: catalogKey(table, id), value: encodeRecord(row) };
}

export function deleteRow(table: Table<unknown>, id: string): CatalogChange {
  return { key: catalogKey(table, id) };
}

export interface ClusterRecord {
  readonly id: string;
  /** No collection id from here on has been given out. */
  readonly nextCollectionId: number;
}
export const CLUSTER = defineTable<ClusterRecord>("cluster");
export const CLUSTER_ROW = "identity";

export interface ShardRecord {
  readonly name: string;
  readonly members: readonly Member[];
  readonly zones: readonly string[];
  readonly draining: boolean;
}
/** By name. */
export const SHARDS = defineTable<ShardRecord>("shard");

export interface DatabaseRecord {
  readonly name: string;
  /** The shard on which new collections start. */
  readonly primary: string;
}
/** By name. */
export const DATABASES = defineTable<DatabaseRecord>("database");

export interface CollectionRecord {
  readonly definition: CollectionDefinition;
  readonly sharded: boolean;
  readonly unique: boolean;
  readonly noBalance: boolean;
  readonly noAutoMerge?: boolean | undefined;
  /** In place of the cluster's. */
  readonly chunkSizeBytes?: number | undefined;
  readonly createdMs: number;
  /**
   * A write in a transaction made it, and it has no committed document: any other write, and a commit, has the
   * coordinator clear this first.
   */
  readonly isProvisional?: true | undefined;
}

/** Whether users are told that the collection does not exist: no transaction has committed it, and nobody has altered it. */
export function isUnborn({ isProvisional, sharded, definition }: CollectionRecord): boolean {
  return isProvisional === true && !sharded && definition.nextIndexId === 1 && definition.validation === undefined;
}

/** By namespace. A collection's chunks are written before it and removed after it. */
export const COLLECTIONS = defineTable<CollectionRecord>("collection");

export interface ViewRecord {
  readonly namespace: string;
  /** A collection or view of the same database. */
  readonly viewOn: string;
  readonly pipeline: readonly Doc[];
  /** The namespaces that its stages name. */
  readonly reads: readonly string[];
  readonly collation?: Doc;
}
/** By namespace. */
export const VIEWS = defineTable<ViewRecord>("view");
/** The longest chain of views that read each other. */
export const MAX_VIEW_DEPTH = 20;

/** Every collection has chunks that cover all keys; an unsharded one has one. */
export interface ChunkRecord extends KeyRange {
  readonly collectionId: number;
  /** `min` and `max` as users see them. */
  readonly minBound: Doc;
  readonly maxBound: Doc;
  readonly shard: string;
  /** Rises with every change to the chunk. */
  readonly version: number;
  readonly jumbo: boolean;
  /** Its lower bound was set ahead of the data, so until this time the balancer does not merge it away. */
  readonly keepUntilMs?: number;
}
/** By `chunkId`. */
export const CHUNKS = defineTable<ChunkRecord>("chunk");

export function chunkId(collectionId: number, min: Key): string {
  return `${collectionId}/${min.toString("hex")}`;
}

export interface CatalogPage {
  /** The entries are at least this new. */
  readonly revision: number;
  readonly entries: readonly CatalogChange[];
  readonly more: boolean;
}
/** The entries after a key, in key order. Any config member answers, with or without a majority. */
export const LOAD_CATALOG = defineMethod<{ readonly afterKey: string }, CatalogPage>("loadCatalog");

export interface WatchRequest {
  readonly afterRevision: number;
  /** How long to wait for a change before answering with none. */
  readonly waitMs: number;
  /** Include all that was committed before this call; only a primary can. Otherwise any member answers. */
  readonly latest: boolean;
}
export type WatchReply =
  /** Whole transactions, in order. A member that is behind `afterRevision` gives none. */
  | {
      readonly kind: "changes";
      readonly revision: number;
      readonly changes: readonly CatalogChange[];
      readonly more: boolean;
    }
  /** Changes that old are no longer kept. */
  | { readonly kind: "reload" };
export const WATCH_CATALOG = defineMethod<WatchRequest, WatchReply>("watchCatalog");
