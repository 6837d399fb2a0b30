// Global unique indexes. Each is an ordinary unique index on every shard, and a sharded collection of entries: one for
// each key, under the key's digest, with the shard key of the document that has it.
//
// Writing
// 1. Outside a transaction, a shard refuses a change that adds or removes a key, whatever its router knows of the index.
//    The router then runs the statement in a transaction of its own (writes/with-entries.ts).
// 2. In a transaction, the shard takes the change and answers with the keys that came and went.
// 3. The router has the owners of those entries write them, in the same transaction (here). An entry that is there
//    already is a duplicate. One that another transaction has locked, or has changed since the snapshot, is a conflict.
// 4. The commit makes documents and entries one change.
//
// Building
// 5. The coordinator makes the collection of entries, and gives every shard the index. Writes keep entries from then on.
// 6. A router passes over the older documents, a page to a transaction that locks them and adds their entries (fill.ts).
//    After resharding, the same pass points the entries to the documents' new keys.
//
// Invariants: an entry's document exists and has its key; once the index is filled, each key has its entry.
import { Code, encodeKey, type Key, SherdError } from "@sherd/document";
import {
  digestOf,
  duplicateKey,
  type EntryChange,
  type EntryWrite,
  entriesNamespace,
  entryId,
  type IndexDefinition,
  WRITE_ENTRIES,
} from "@sherd/protocol";
import { prepareIndex } from "@sherd/query";
import type { Transaction } from "../transactions/transaction.ts";

const REQUEST_WRITES = 4096;
/** After this many refusals the transaction ends as a conflict, which gives up its locks. */
const MAX_REFUSALS = 4;

interface PendingWrite {
  readonly change: EntryChange;
  readonly write: EntryWrite;
}

export interface Duplicate {
  /** That of the statement. */
  readonly position: number;
  readonly error: SherdError;
}

function indexChanged(namespace: string): SherdError {
  const message = `Write conflict: a global index of ${namespace} is being changed or moved. Retry the transaction`;
  return new SherdError(Code.WriteConflict, message);
}

/** The shard key of an entry. */
export function entryKey(digest: Buffer): Key {
  return encodeKey([entryId(digest)]);
}

function explain(namespace: string, definition: IndexDefinition, { change, write }: PendingWrite): Duplicate {
  const index = prepareIndex({ ...definition, partialFilter: undefined, keyVersion: undefined });
  const keys = index.keys(change.fields);
  const key = keys.find((each) => digestOf(each).equals(write.digest)) ?? keys[0];
  const error = duplicateKey(namespace, definition.name, definition.key, index.keyValues(change.fields, key));
  return { position: change.position, error };
}

/** Sends one shard its writes, up to the first that it does not make. Gives the rest, and why. */
async function send(
  transaction: Transaction,
  shard: string,
  entriesId: number,
  all: readonly PendingWrite[],
  deadline: number,
): Promise<{ rest: readonly PendingWrite[]; stop?: "duplicate" | "refused" }> {
  for (let at = 0; at < all.length; at += REQUEST_WRITES) {
    const writes = all.slice(at, at + REQUEST_WRITES).map(({ write }) => write);
    const { done, stop } = await transaction.call(
      shard,
      WRITE_ENTRIES,
      (joined) => ({ entriesId, transaction: { ...joined, isArrival: undefined }, writes }),
      deadline,
    );
    if (done > 0) transaction.noteWriter(shard);
    if (stop !== undefined) return { rest: all.slice(at + done), stop };
  }
  return { rest: [] };
}

/** Gives the first duplicate that each shard has met. */
async function writeToIndex(
  transaction: Transaction,
  namespace: string,
  entriesId: number,
  all: readonly PendingWrite[],
  deadline: number,
): Promise<Duplicate[]> {
  const { catalog } = transaction.host;
  const duplicates: Duplicate[] = [];
  for (let pending = all, refusals = 0; pending.length > 0; refusals++) {
    if (refusals === MAX_REFUSALS) throw indexChanged(namespace);
    if (refusals > 0) await catalog.afterRefusal(refusals - 1);
    const routing = catalog.view.collection(entriesNamespace(entriesId))?.routing;
    const index = catalog.view
      .collection(namespace)
      ?.definition.indexes.find(({ entries }) => entries?.id === entriesId);
    if (routing === undefined || index === undefined) continue;
    const byShard = new Map<string, PendingWrite[]>();
    for (const each of pending) {
      const { shard } = routing.find(entryKey(each.write.digest));
      if (!byShard.get(shard)?.push(each)) byShard.set(shard, [each]);
    }
    const replies = await Promise.all(
      [...byShard].map(([shard, writes]) => send(transaction, shard, entriesId, writes, deadline)),
    );
    for (const { rest, stop } of replies) if (stop === "duplicate") duplicates.push(explain(namespace, index, rest[0]));
    pending = replies.flatMap(({ rest, stop }) => (stop === "refused" ? rest : []));
  }
  return duplicates;
}

/**
 * Writes what a transaction's changes to one collection ask of its global indexes. It gives the duplicate of the earliest
 * statement that has one, and the transaction must then be aborted.
 */
export async function writeEntries(
  transaction: Transaction,
  namespace: string,
  changes: readonly EntryChange[],
  adding: "add" | "fill",
  deadline: number,
): Promise<Duplicate | undefined> {
  const byIndex = new Map<number, PendingWrite[]>();
  for (const change of changes.toSorted((a, b) => a.position - b.position)) {
    const { entriesId, holder, removed, added } = change;
    const writes = byIndex.get(entriesId) ?? [];
    byIndex.set(entriesId, writes);
    for (const digest of removed) writes.push({ change, write: { action: "remove", digest, holder } });
    for (const digest of added) writes.push({ change, write: { action: adding, digest, holder } });
  }
  const found = await Promise.all(
    [...byIndex].map(([entriesId, writes]) => writeToIndex(transaction, namespace, entriesId, writes, deadline)),
  );
  return found.flat().sort((a, b) => a.position - b.position)[0];
}
