import type { Doc } from "@sherd/document";
import type { KeyRange } from "./key-range.ts";

export interface IndexDefinition {
  /** Unique within the collection and never used again. */
  readonly id: number;
  readonly name: string;
  readonly key: Doc;
  readonly unique?: boolean;
  readonly sparse?: boolean;
  readonly hidden?: boolean;
  readonly partialFilter?: Doc;
  readonly collation?: Doc;
  /** Which collation keys the stored entries have. */
  readonly keyVersion?: string;
  readonly expireAfterSeconds?: number;
}

export interface Validation {
  readonly validator: Doc;
  readonly level: "strict" | "moderate" | "off";
  readonly action: "error" | "warn";
}

/** A collection as the catalog and each of its shards hold it. */
export interface CollectionDefinition {
  /** A uint32 that starts every stored key. It is never used again; sharding a collection gives it a new one. */
  readonly id: number;
  readonly uuid: Buffer;
  /** `database.collection` */
  readonly namespace: string;
  /** `ID_PATTERN` if the collection is not sharded. */
  readonly shardKey: Doc;
  /** Those that have entries of their own. The order of the documents themselves is not among them. */
  readonly indexes: readonly IndexDefinition[];
  readonly collation?: Doc;
  readonly validation?: Validation;
}

/** What a router means by a request. A shard that has no such collection, or lacks a range, refuses with `StaleConfig`. */
export interface Target {
  readonly collectionId: number;
  readonly namespace: string;
  /** Ascending and disjoint. */
  readonly ranges: readonly KeyRange[];
}
