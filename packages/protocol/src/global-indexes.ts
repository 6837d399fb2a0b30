// Global unique indexes. The protocol is told in router/src/execution/global-indexes/entry-writes.ts.
import { createHash } from "node:crypto";
import { Binary, Code, Doc, formatJson, type Key, SherdError } from "@sherd/document";
import { defineTable } from "./catalog.ts";
import type { CollectionDefinition, IndexDefinition } from "./collection.ts";
import type { ClusterTime } from "./members.ts";
import { defineMethod } from "./method.ts";
import type { Participation } from "./transactions.ts";

const ENTRIES_PREFIX = "config.system.unique.";
export const DIGEST_BYTES = 16;
const MAX_SHOWN_KEY_LENGTH = 1000;

/** The sharded collection that holds a global index's entries. */
export function entriesNamespace(entriesId: number): string {
  return ENTRIES_PREFIX + entriesId;
}

export function isEntriesNamespace(namespace: string): boolean {
  return namespace.startsWith(ENTRIES_PREFIX);
}

/** Whether writes must keep the entries of a global index, which may still be in the making. */
export function hasEntries({ indexes }: CollectionDefinition): boolean {
  return indexes.some(({ entries }) => entries !== undefined);
}

/** Whether some documents may lack an entry, or have one that points into an earlier form of the collection. */
export function needsFill({ id }: CollectionDefinition, { entries }: IndexDefinition): boolean {
  return entries !== undefined && entries.filledFor !== id;
}

export function digestOf(key: Uint8Array): Buffer {
  return createHash("sha256").update(key).digest().subarray(0, DIGEST_BYTES);
}

/** The `_id` of the entry for an index key's digest. Digests spread evenly over chunks, however the values rise. */
export function entryId(digest: Buffer): Binary {
  return new Binary(0, digest);
}

/** Applications read the index and the key out of this message, so it has the form that they expect. */
export function duplicateKey(namespace: string, indexName: string, keyPattern: Doc, keyValue: Doc): SherdError {
  const fields = keyValue.entries().map(([path, value]) => `${path}: ${formatJson(value)}`);
  const shown = fields.join(", ").slice(0, MAX_SHOWN_KEY_LENGTH);
  return new SherdError(
    Code.DuplicateKey,
    `E11000 duplicate key error collection: ${namespace} index: ${indexName} dup key: { ${shown} }`,
    Doc.of({ keyPattern, keyValue }).detach(),
  );
}

/** The document that an entry points to. */
export interface Holder {
  /** Resharding gives a collection another id, and its documents other keys. */
  readonly collectionId: number;
  readonly shardKey: Key;
  /** The digest of its key in the store. */
  readonly digest: Buffer;
}

export function entryDocument(digest: Buffer, holder: Holder): Doc {
  return Doc.of({
    _id: entryId(digest),
    collectionId: holder.collectionId,
    // Hexadecimal strings sort as the keys do, which binary values do not.
    shardKey: holder.shardKey.toString("hex"),
    holder: new Binary(0, holder.digest),
  });
}

export function holderIn(entry: Doc): Holder {
  return {
    collectionId: Number(entry.get("collectionId")),
    shardKey: Buffer.from(entry.get("shardKey") as string, "hex") as Key,
    digest: (entry.get("holder") as Binary).bytes,
  };
}

/** What one document's change asks of one global index. */
export interface EntryChange {
  /** That of its statement in the command. */
  readonly position: number;
  readonly entriesId: number;
  readonly holder: Holder;
  /** Digests of index keys. */
  readonly removed: readonly Buffer[];
  readonly added: readonly Buffer[];
  /** The top-level fields from which the added keys come, for the message about a duplicate. */
  readonly fields: Doc;
}

export interface EntryWrite {
  /** A `fill` is an `add` for a document that may have the entry already. */
  readonly action: "add" | "remove" | "fill";
  readonly digest: Buffer;
  readonly holder: Holder;
}

export interface EntriesRequest {
  readonly entriesId: number;
  readonly transaction: Participation;
  readonly writes: readonly EntryWrite[];
}

/** Why the write after the first `done` was not made, if there is one. */
export interface EntriesReply {
  readonly done: number;
  readonly stop?: "duplicate" | "refused";
}

/** Writes entries in order, within a transaction. */
export const WRITE_ENTRIES = defineMethod<EntriesRequest, EntriesReply>("writeEntries");

export interface HoldRequest {
  readonly collectionId: number;
  readonly entriesIds: readonly number[];
  readonly transaction: Participation;
  /** A shard key, or the `next` of the reply before. */
  readonly from: Buffer;
  readonly limit: number;
}

export interface HoldReply {
  readonly changes: readonly EntryChange[];
  /** Absent at the end of the collection. */
  readonly next?: Buffer;
}

/** Locks the next few documents for a transaction, and gives their entries. Null if the shard does not own `from`. */
export const HOLD_DOCUMENTS = defineMethod<HoldRequest, HoldReply | null>("holdDocuments");

/** How far the entries of a collection's documents have been written. */
export interface Fill {
  readonly collectionId: number;
  readonly entriesIds: readonly number[];
  /** The key, without its collection's prefix, of the first document that may lack them. */
  readonly from: Buffer;
  /** Set at the end: every entry is there by this time. */
  readonly filledAt?: ClusterTime;
  readonly failure?: { readonly code: number; readonly message: string; readonly details?: Doc };
}

export function isSameFill(a: Fill, b: Fill): boolean {
  return a.collectionId === b.collectionId && `${a.entriesIds}` === `${b.entriesIds}`;
}

export function hasFillEnded({ filledAt, failure }: Fill): boolean {
  return (filledAt ?? failure) !== undefined;
}

/** By namespace: work for routers, since only they run transactions. The coordinator's job waits for its end. */
export const FILLS = defineTable<Fill>("entryFill");

export const REPORT_FILL = defineMethod<Fill & { readonly namespace: string }, null>("reportFill");

export const CHORE_LEASE_MS = 5000;

/** Whether this router is the one to do a chore for now. It only spares work: two routers at one chore do no harm. */
export const TAKE_CHORE = defineMethod<{ readonly chore: string; readonly router: string }, boolean>("takeChore");
