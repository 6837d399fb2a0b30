// Shards, databases, collections, indexes and views: what routers ask of the coordinator, and it of shards.
import { Code, type Doc, SherdError } from "@sherd/document";
import { type Table, VIEWS, type ViewRecord } from "./catalog.ts";
import type { CatalogView } from "./catalog-view.ts";
import { type CollectionDefinition, databaseOf, type IndexDefinition, type Validation } from "./collection.ts";
import type { KeyRange } from "./key-range.ts";
import type { Tags } from "./members.ts";
import { defineMethod } from "./method.ts";

/** Lists a database's views. It exists while the database has any, and dropping it drops them. */
export const VIEWS_COLLECTION = "system.views";

export function isViewList(namespace: string): boolean {
  return namespace.endsWith(VIEWS_COLLECTION) && namespace === `${databaseOf(namespace)}.${VIEWS_COLLECTION}`;
}

/** The ids, in order, of a database's rows in a table that is keyed by namespace. */
export function namespacesIn(view: CatalogView, table: Table<unknown>, database: string): string[] {
  const prefix = `${database}.`;
  return [...view.rows(table).keys()].filter((namespace) => namespace.startsWith(prefix)).sort();
}

/** Throws what a command that needs a collection is told when the namespace is none. */
export function missingCollection(view: CatalogView, namespace: string): never {
  if (view.get(VIEWS, namespace) === undefined)
    throw new SherdError(Code.NamespaceNotFound, `there is no collection ${namespace}`);
  throw new SherdError(Code.CommandNotSupportedOnView, `${namespace} is a view, not a collection`);
}

export interface RouterStatus {
  readonly address: string;
  readonly pid: number;
  readonly tags: Tags;
  readonly startedMs: number;
}
export const ROUTER_HEARTBEAT_MS = 2000;
/** Sent to every config member, which keeps it in memory only. */
export const ROUTER_HEARTBEAT = defineMethod<RouterStatus, void>("routerHeartbeat");
/** The routers that this member has lately heard from, by address. Any config member answers. */
export const LIST_ROUTERS = defineMethod<null, (RouterStatus & { readonly seenMs: number })[]>("listRouters");

// To the config primary. Each of these is safe to send again.

/** A request whose second run would differ from its first. The coordinator gives a repeat the first run's outcome. */
export interface Once {
  /** Unique, and starting with the time, as an ObjectId's hex does. */
  readonly requestId: string;
}

export interface AddShardRequest {
  /** The set's own name if left out. */
  readonly name?: string;
  readonly addresses: readonly string[];
}
/** Enrols the set at these addresses, any one of which is enough. For a known shard it records the present members. */
export const ADD_SHARD = defineMethod<AddShardRequest, { readonly name: string }>("addShard");

export const CREATE_DATABASE = defineMethod<{ readonly name: string; readonly primary?: string }, null>(
  "createDatabase",
);

export interface CreateCollectionRequest {
  readonly namespace: string;
  /** Null is the simple collation, asked for by name. */
  readonly collation?: Doc | null;
  readonly validation?: Validation;
  /** Whatever has this name already will do, whatever its options. */
  readonly implicit: boolean;
}
export const CREATE_COLLECTION = defineMethod<CreateCollectionRequest, null>("createCollection");

export const CREATE_VIEW = defineMethod<ViewRecord, null>("createView");

export interface CollectionRequest extends Once {
  readonly namespace: string;
  /** Fail unless the collection has this UUID. */
  readonly uuid?: Buffer;
}

/** The reply is null if there was no such collection or view. A view has no indexes. */
export const DROP_COLLECTION = defineMethod<CollectionRequest, { readonly indexes?: number } | null>("dropCollection");

export const DROP_DATABASE = defineMethod<Once & { readonly name: string }, null>("dropDatabase");

export interface RenameRequest extends CollectionRequest {
  readonly to: string;
  /** A UUID allows dropping only the collection that has it. */
  readonly dropTarget: boolean | Buffer;
}
export const RENAME_COLLECTION = defineMethod<RenameRequest, null>("renameCollection");

/** A name or a key pattern. */
export type IndexSelector = string | Doc;

export interface IndexChange {
  readonly index: IndexSelector;
  readonly hidden?: boolean;
  readonly expireAfterSeconds?: number;
  readonly prepareUnique?: boolean;
  readonly unique?: boolean;
  /** Only look for the duplicates that would keep it from becoming unique. */
  readonly dryRun: boolean;
}
export interface ModifyRequest extends CollectionRequest {
  /** Some of `validator`, `validationLevel` and `validationAction`, already checked. */
  readonly validation: Doc;
  readonly index?: IndexChange;
  readonly viewOn?: string;
  readonly stages?: Pick<ViewRecord, "pipeline" | "reads">;
}
/** Gives the fields of `collMod`'s reply. */
export const MODIFY_COLLECTION = defineMethod<ModifyRequest, Doc>("modifyCollection");

export interface IndexSpecification extends Omit<IndexDefinition, "id" | "collation" | "keyVersion" | "building"> {
  /** Null is the simple collation, and none the collection's. */
  readonly collation?: Doc | null;
}
export interface CreateIndexesReply {
  readonly before: number;
  readonly after: number;
  readonly createdCollection: boolean;
}
export interface CreateIndexesRequest extends CollectionRequest {
  readonly indexes: readonly IndexSpecification[];
  /** The command has a `maxTimeMS`, so the build must not outlast the call. */
  readonly abortsAtDeadline?: boolean;
}
export const CREATE_INDEXES = defineMethod<CreateIndexesRequest, CreateIndexesReply>("createIndexes");

/** Ends the build that this `CREATE_INDEXES` request has started, if it is under way. */
export const ABORT_INDEX_BUILD = defineMethod<CollectionRequest, null>("abortIndexBuild");

export interface DropIndexesRequest extends CollectionRequest {
  readonly indexes: readonly IndexSelector[] | "all";
}
export const DROP_INDEXES = defineMethod<DropIndexesRequest, { readonly before: number }>("dropIndexes");

// To a shard's primary.

/** Places a coordinator's message among all others. A shard refuses one that is older than any it has carried out. */
export interface Stamp {
  readonly clusterId: string;
  /** Whom it is for, once that shard has a name. An address can pass from a member of one shard to one of another. */
  readonly shard?: string;
  readonly lease: number;
  readonly sequence: number;
}
export interface Stamped<Body> {
  readonly stamp: Stamp;
  readonly body: Body;
}

export interface ShardIdentity {
  readonly clusterId: string;
  /** Stays the same when the members' addresses change. */
  readonly shardId: string;
  readonly name: string;
}
/** Null until the shard has joined a cluster. */
export const SHARD_IDENTITY = defineMethod<null, ShardIdentity | null>("shardIdentity");
export const JOIN_CLUSTER = defineMethod<Stamped<ShardIdentity>, null>("joinCluster");

export interface DefineOrder {
  readonly definition: CollectionDefinition;
  /** What the shard owns, if the collection is new to it. Otherwise its ranges stay as they are. */
  readonly ranges: readonly KeyRange[];
}
/** Makes a collection or replaces its definition. The entries of indexes that it no longer has are freed. */
export const DEFINE_COLLECTION = defineMethod<Stamped<DefineOrder>, null>("defineCollection");

/** Forgets these collection ids at once, and frees their keys in the background. */
export const RETIRE_COLLECTIONS = defineMethod<Stamped<readonly number[]>, null>("retireCollections");

/** The version of the collation keys that the shard's primary writes. */
export const KEY_VERSION = defineMethod<null, string>("keyVersion");

export interface IndexPass {
  readonly collectionId: number;
  readonly indexIds: readonly number[];
  /** The `next` of the reply before. */
  readonly from?: Buffer;
}
export interface PassProgress {
  /** Absent at the end. */
  readonly next?: Buffer;
}
/** Enters documents into indexes that are being built, for a short while. It fails on one that cannot be indexed. */
export const FILL_INDEXES = defineMethod<IndexPass, PassProgress>("fillIndexes");
/** Searches complete indexes, for a short while, and fails with `DuplicateKey` if two documents share a key. */
export const FIND_DUPLICATES = defineMethod<IndexPass, PassProgress>("findDuplicates");

export interface CollectionSizes {
  /** Of the member that measured. */
  readonly address: string;
  readonly documents: number;
  /** Of the documents' BSON. */
  readonly dataBytes: number;
  /** The rest are estimates of the space in table files. */
  readonly storageBytes: number;
  readonly indexes: readonly { readonly id: number; readonly storageBytes: number }[];
}
/** For each collection id, in order. One that the shard does not have is empty. Any member answers. */
export const MEASURE_COLLECTIONS = defineMethod<readonly number[], CollectionSizes[]>("measureCollections");

export interface IndexUse {
  /** None for the order of the documents. */
  readonly indexId?: number;
  readonly operations: number;
  readonly sinceMs: number;
}
/** Takes a collection id. Any member answers, with its own counts. */
export const REPORT_INDEX_USE = defineMethod<number, { readonly address: string; readonly uses: readonly IndexUse[] }>(
  "reportIndexUse",
);

export interface ValidationReport {
  readonly documents: number;
  /** Those that are damaged. */
  readonly invalid: number;
  /** Those that the validator refuses. */
  readonly nonCompliant: number;
  readonly indexes: readonly { readonly id: number; readonly entries: number }[];
  /** The first few. */
  readonly errors: readonly string[];
}
/** Takes a collection id, and checks the owned documents against their index entries. Any member answers. */
export const VALIDATE_COLLECTION = defineMethod<number, ValidationReport>("validateCollection");
