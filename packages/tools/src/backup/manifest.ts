// What a backup holds besides documents. docs/guides/backup.md describes the format, which later releases must read.
import { type Binary, type BsonDate, Doc, parseBson, type Timestamp } from "@sherd/document";
import type { Metadata } from "../server/collection-metadata.ts";
import type { Namespace } from "../server/connection.ts";

const FORMAT_VERSION = 2;

/** A collection or a view. */
export interface Definition extends Namespace, Metadata {
  /** If it is sharded: `key`, `unique`, `noBalance`, and perhaps `maxChunkSizeBytes` and `enableAutoMerge`. */
  readonly sharding: Doc | undefined;
  /** Set if the backup has only the documents of this zone. */
  readonly zone?: string;
}

export interface SavedCollection extends Definition {
  /** None for a view. */
  readonly file: string | undefined;
  readonly count: number;
}

export interface Zoning {
  /** Each zone's shards. */
  readonly zones: ReadonlyMap<string, readonly string[]>;
  /** `ns`, `min`, `max` and `zone`. */
  readonly ranges: readonly Doc[];
}

/** What it takes to append changes to a backup, and to replay them. */
export interface Continuation {
  /** Tells the cluster from any other. */
  readonly cluster: string;
  /** Set if the backup is of this database alone. */
  readonly database?: string | undefined;
  /** No document was read before this time, and the changes begin after it. */
  readonly after: Timestamp;
  /** Nor was any read after this one, so it is the first that can be restored. */
  readonly firstInstant: Timestamp;
}

export interface Manifest extends Zoning {
  readonly startedAt: BsonDate;
  /** The time at which all documents were read, if there is one. */
  readonly instant: Timestamp | undefined;
  /** None if collections were dropped or renamed while they were read, and in the backup of a zone. */
  readonly continuation: Continuation | undefined;
  readonly collections: readonly SavedCollection[];
  /** Sealed under the key in the backup's key file. */
  readonly users: readonly Binary[];
}

export function encodeManifest({
  startedAt,
  instant,
  continuation,
  collections,
  zones,
  ranges,
  users,
}: Manifest): Buffer {
  const manifest = Doc.of({
    // A release of format 1 would take the backup of a zone for that of whole collections.
    format: collections.some(({ zone }) => zone !== undefined) ? FORMAT_VERSION : 1,
    startedAt,
    instant,
    continuation: continuation && Doc.of({ ...continuation }),
    collections: collections.map(({ database, collection, file, count, options, indexes, sharding, zone }) =>
      Doc.of({ database, collection, file, count: BigInt(count), options, indexes: [...indexes], sharding, zone }),
    ),
    zones: [...zones].map(([name, shards]) => Doc.of({ name, shards: [...shards] })),
    ranges: [...ranges],
    users: [...users],
  });
  return manifest.bson;
}

/** The bytes have passed their checksum, so only the version is in doubt. */
export function decodeManifest(bytes: Buffer): Manifest {
  const manifest = parseBson(bytes);
  const format = manifest.get("format");
  if (format !== 1 && format !== FORMAT_VERSION)
    throw new Error(`the backup has format ${format}, and this Sherd reads up to ${FORMAT_VERSION}; use a newer one`);
  const continuation = manifest.get("continuation") as Doc | undefined;
  const list = (name: string): Doc[] => manifest.get(name) as Doc[];
  return {
    startedAt: manifest.get("startedAt") as BsonDate,
    instant: manifest.get("instant") as Timestamp | undefined,
    continuation: continuation && (Object.fromEntries(continuation.entries()) as unknown as Continuation),
    collections: list("collections").map((entry) => ({
      database: entry.get("database") as string,
      collection: entry.get("collection") as string,
      file: entry.get("file") as string | undefined,
      count: Number(entry.get("count")),
      options: entry.get("options") as Doc,
      indexes: entry.get("indexes") as Doc[],
      sharding: entry.get("sharding") as Doc | undefined,
      zone: entry.get("zone") as string | undefined,
    })),
    zones: new Map(list("zones").map((zone) => [zone.get("name") as string, zone.get("shards") as string[]])),
    ranges: list("ranges"),
    users: manifest.get("users") as Binary[],
  };
}
