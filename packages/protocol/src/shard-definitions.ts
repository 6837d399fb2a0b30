// What is asked of a shard about its identity, collections and indexes. Unless noted, its primary answers.
import type { CollectionDefinition } from "./collection.ts";
import type { KeyRange } from "./key-range.ts";
import { defineMethod } from "./method.ts";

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
export const JOIN_CLUSTER = defineMethod<Stamped<ShardIdentity>, void>("joinCluster");

export interface DefineOrder {
  readonly definition: CollectionDefinition;
  /** What the shard owns, if the collection is new to it. Otherwise its ranges stay as they are. */
  readonly ranges: readonly KeyRange[];
}
/** Makes a collection or replaces its definition. The entries of indexes that it no longer has are freed. */
export const DEFINE_COLLECTION = defineMethod<Stamped<DefineOrder>, void>("defineCollection");

/** Forgets these collection ids at once, and frees their keys in the background. */
export const RETIRE_COLLECTIONS = defineMethod<Stamped<readonly number[]>, void>("retireCollections");

/** The versions of the index keys that the shard's primary writes, by their source, such as "collation". */
export const KEY_VERSIONS = defineMethod<null, Readonly<Record<string, string>>>("keyVersions");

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
export const REPORT_INDEX_USE = defineMethod<
  number,
  { readonly address: string; readonly uses: readonly IndexUse[]; readonly scans: number }
>("reportIndexUse");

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

export interface CompactRequest {
  readonly collectionId: number;
  /** Only estimates. */
  readonly dryRun: boolean;
  /** A member that would free less does nothing. */
  readonly leastBytes: number;
}
/** Compacts a collection and its indexes in the store of the member that is called, and gives the bytes freed. */
export const COMPACT_COLLECTION = defineMethod<CompactRequest, number>("compactCollection");
