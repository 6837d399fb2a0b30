import type { SourceRecord } from "../files/formats.ts";
import type { Metadata } from "../server/collection-metadata.ts";
import type { Namespace } from "../server/connection.ts";

export interface DumpedCollection extends Namespace {
  /** None if the dump has only the documents. */
  readonly metadata: Metadata | undefined;
}

/** Some of one collection's documents. An archive has the parts of several collections in turns. */
export interface DumpPart {
  readonly owner: DumpedCollection;
  /** To be read to the end, or not at all, before the next part is taken. Positions count a collection's documents. */
  readonly records: AsyncIterable<SourceRecord[]>;
}

/** What mongodump wrote: a folder or an archive. Its `oplog` has the database "". */
export interface Dump {
  readonly collections: readonly DumpedCollection[];
  /** The folder of one database, whose name is only the folder's. */
  readonly isOneDatabase: boolean;
  parts(): AsyncIterable<DumpPart>;
}
