// Shards, databases, collections, indexes and views: what routers ask of the coordinator. All is safe to send again.
import type { Doc } from "@sherd/document";
import type { ViewRecord } from "./catalog.ts";
import type { IndexDefinition, KindDefinition, Validation } from "./collection.ts";
import { defineMethod } from "./method.ts";

/** A request whose second run would differ from its first. The coordinator gives a repeat the first run's outcome. */
export interface Once {
  /** Unique, and starting with the time, as an ObjectId's hex does. */
  readonly requestId: string;
}

export interface AddShardRequest {
  /** The set's own name if left out. */
  readonly name?: string;
  readonly addresses: readonly string[];
  /** Do nothing unless the catalog has a shard of this name. */
  readonly onlyIfKnown?: boolean;
}
/** Enrols the set at these addresses, any one of which is enough. For a known shard it records the present members. */
export const ADD_SHARD = defineMethod<AddShardRequest, { readonly name: string }>("addShard");

export const CREATE_DATABASE = defineMethod<{ readonly name: string; readonly primary?: string }, void>(
  "createDatabase",
);

export interface CreateCollectionRequest {
  readonly namespace: string;
  /** Null is the simple collation, asked for by name. */
  readonly collation?: Doc | null;
  readonly validation?: Validation;
  readonly kind?: KindDefinition;
  readonly keepsImages?: boolean;
  /** Whatever has this name already will do, whatever its options. */
  readonly implicit: boolean;
  /** For a write in a transaction. Without it, a provisional collection stops being so. */
  readonly isProvisional?: true | undefined;
}
export const CREATE_COLLECTION = defineMethod<CreateCollectionRequest, void>("createCollection");

export const CREATE_VIEW = defineMethod<ViewRecord, void>("createView");

export interface CollectionRequest extends Once {
  readonly namespace: string;
  /** Fail unless the collection has this UUID. */
  readonly uuid?: Buffer;
}

/** The reply is null if there was no such collection or view. A view has no indexes. */
export const DROP_COLLECTION = defineMethod<CollectionRequest, { readonly indexes?: number } | null>("dropCollection");

export const DROP_DATABASE = defineMethod<Once & { readonly name: string }, void>("dropDatabase");

export interface RenameRequest extends CollectionRequest {
  readonly to: string;
  /** A UUID allows dropping only the collection that has it. */
  readonly dropTarget: boolean | Buffer;
}
export const RENAME_COLLECTION = defineMethod<RenameRequest, void>("renameCollection");

/** A name or a key pattern. */
export type IndexSelector = string | Doc;

export interface IndexChange {
  readonly index: IndexSelector;
  readonly hidden?: boolean;
  readonly expireAfterSeconds?: number;
  readonly prepareUnique?: boolean;
  readonly unique?: boolean;
  readonly global?: boolean;
  /** The empty string stands for no zone. */
  readonly globalZone?: string;
  /** Only look for the duplicates that would keep it from becoming unique. */
  readonly dryRun: boolean;
}
export interface ModifyRequest extends CollectionRequest {
  /** Some of `validator`, `validationLevel` and `validationAction`, already checked. */
  readonly validation: Doc;
  readonly index?: IndexChange;
  readonly keepsImages?: boolean;
  /** The parsed fields that only some kinds of collection take. */
  readonly kindChange: Readonly<Record<string, unknown>>;
  readonly viewOn?: string;
  readonly stages?: Pick<ViewRecord, "pipeline" | "reads">;
}
/** Gives the fields of `collMod`'s reply. */
export const MODIFY_COLLECTION = defineMethod<ModifyRequest, Doc>("modifyCollection");

export interface IndexSpecification
  extends Omit<IndexDefinition, "id" | "collation" | "keyVersion" | "building" | "entries"> {
  /** It only restates the index of a clustered collection. */
  readonly clustered?: boolean;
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
export const ABORT_INDEX_BUILD = defineMethod<CollectionRequest, void>("abortIndexBuild");

export interface DropIndexesRequest extends CollectionRequest {
  readonly indexes: readonly IndexSelector[] | "all";
}
export const DROP_INDEXES = defineMethod<DropIndexesRequest, { readonly before: number }>("dropIndexes");
