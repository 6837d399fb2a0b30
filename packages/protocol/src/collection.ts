import { Doc, equals, isNumeric, toNumber } from "@sherd/document";
import type { KeyRange } from "./key-range.ts";
import { ID_PATTERN } from "./shard-key.ts";

/** Where a global index records which document has each of its keys. */
export interface GlobalEntries {
  /** That of their own collection. */
  readonly id: number;
  /** Every document has had its entries since this cluster time. */
  readonly filledAt?: number;
  /** The collection id into which they all point. */
  readonly filledFor?: number;
}

export interface IndexDefinition {
  /** Unique within the collection and never used again. */
  readonly id: number;
  readonly name: string;
  readonly key: Doc;
  readonly unique?: boolean;
  /** It is unique across shards, whatever the shard key. */
  readonly global?: boolean;
  /** The zone to which its `entries` are pinned. */
  readonly globalZone?: string;
  /** Set once writes must keep them, which is before an existing index becomes `global`. */
  readonly entries?: GlobalEntries;
  readonly sparse?: boolean;
  readonly hidden?: boolean;
  readonly partialFilter?: Doc;
  readonly collation?: Doc;
  /** The options that only its kind has, such as a text index's `weights`, as `listIndexes` shows them. */
  readonly options?: Doc;
  /** The version of the collation or tokenizer that made the stored keys. */
  readonly keyVersion?: string;
  readonly expireAfterSeconds?: number;
  /** New duplicates are refused, as if it were unique, but old ones may remain. */
  readonly prepareUnique?: boolean;
  /** Writes keep its entries and its uniqueness, but it lacks older documents, so no query may use it. */
  readonly building?: boolean;
  /** Only shown: every build runs in the background. */
  readonly background?: boolean;
}

export interface Validation {
  readonly validator: Doc;
  readonly level: "strict" | "moderate" | "off";
  readonly action: "error" | "warn" | "errorAndLog";
  /** Those of `validationLevel` and `validationAction` that the user has set. */
  readonly stated: Doc;
}

/** The validation that these checked options stand for, if they say anything. */
export function validationOf(options: Doc): Validation | undefined {
  const validator = (options.get("validator") ?? Doc.EMPTY) as Doc;
  const stated = options.with("validator", undefined);
  if (validator.isEmpty && stated.isEmpty) return undefined;
  const level = (stated.get("validationLevel") ?? "strict") as Validation["level"];
  return { validator, level, action: (stated.get("validationAction") ?? "error") as Validation["action"], stated };
}

/** A kind of collection other than the ordinary one; collection-kinds/table.ts has them. */
export interface KindDefinition {
  readonly name: string;
  /** As `listCollections` shows them. */
  readonly options: Doc;
  /** The user has dropped the index that stood for the order of the documents. The order stays. */
  readonly isOrderUnlisted?: boolean;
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
  /**
   * Those that have entries of their own. The order of the documents themselves is not among them, so `_id_` is here
   * only if that order does not serve for it: under a default collation, or under another shard key.
   */
  readonly indexes: readonly IndexDefinition[];
  readonly nextIndexId: number;
  readonly collation?: Doc;
  readonly validation?: Validation;
  readonly kind?: KindDefinition;
  /** `changeStreamPreAndPostImages`. The history has the images anyway, but streams show them only with this. */
  readonly keepsImages?: boolean;
}

/** What a router means by a request. A shard that lacks this id under this namespace, or a range, refuses with `StaleConfig`. */
export interface Target {
  readonly collectionId: number;
  readonly namespace: string;
  /** Ascending and disjoint. */
  readonly ranges: readonly KeyRange[];
}

export const ID_INDEX_NAME = "_id_";

/** An index as users see it. One without an `id` is the order of the documents themselves. */
export type ListedIndex = Omit<IndexDefinition, "id"> & { readonly id?: number; readonly clustered?: boolean };

/** The name of an index that was given none, such as `a_1_b_-1`. */
export function defaultIndexName(key: Doc): string {
  if (equals(key, ID_PATTERN)) return ID_INDEX_NAME;
  return key
    .entries()
    .map(([path, kind]) => `${path}_${isNumeric(kind) ? toNumber(kind) : kind}`)
    .join("_");
}

export function isIdIndex({ name, clustered }: ListedIndex): boolean {
  return name === ID_INDEX_NAME || clustered === true;
}

/** Whether the index holds every document under exactly this key, with no collation. */
export function isPlainOn(index: ListedIndex, key: Doc): boolean {
  return equals(index.key, key) && !index.sparse && !index.partialFilter && !index.collation;
}

export const INDEX_VERSION = 2;

/** An index as `listIndexes` shows it. */
export function showIndex(index: ListedIndex): Doc {
  return Doc.of({
    v: INDEX_VERSION,
    key: index.key,
    name: index.name,
    background: index.background,
    unique: (index.unique && index.name !== ID_INDEX_NAME) || index.clustered,
    global: index.global,
    globalZone: index.global ? index.globalZone : undefined,
    sparse: index.sparse,
    partialFilterExpression: index.partialFilter,
    expireAfterSeconds: index.expireAfterSeconds,
    collation: index.collation,
    hidden: index.hidden,
    prepareUnique: index.prepareUnique,
    clustered: index.clustered,
    ...Object.fromEntries(index.options?.entries() ?? []),
  });
}
