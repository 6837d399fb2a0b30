// A shard's side of global indexes: it keeps entries, and holds documents still while a new index gets theirs.
// The protocol is told in router/src/execution/global-indexes/entry-writes.ts.
import { compareKeys, Doc } from "@sherd/document";
import {
  type EntriesReply,
  type EntriesRequest,
  type EntryChange,
  type EntryWrite,
  entriesNamespace,
  entryDocument,
  FULL_RANGE,
  HOLD_DOCUMENTS,
  type HoldReply,
  type HoldRequest,
  holderIn,
  WRITE_ENTRIES,
} from "@sherd/protocol";
import { Budget } from "@sherd/runtime";
import { DOCUMENT_PREFIX_BYTES, documentKey } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import { type Participant, writeConflict } from "../transactions/participant.ts";
import type { Participants } from "../transactions/participants.ts";
import { globalChangesOf } from "./global-entries.ts";
import { WriteContext, type WritingShard } from "./write-context.ts";

const HELD_BYTES = 1024 * 1024;

/** Gives false, and writes nothing, if another document has the entry. */
function writeEntry(context: WriteContext, { action, holder }: EntryWrite, entry: Doc): boolean {
  const [collection, participant] = [context.collection as Collection, context.participant as Participant];
  const key = collection.keys.of(entry);
  // With the lock, and a snapshot that shows the present, no other transaction is about to change the answer.
  participant.lock(key);
  const before = context.get(key);
  if (participant.writes.find(key) === undefined) {
    const present = context.shard.documents.get(key);
    if (present && before ? !present.bson.equals(before.bson) : present !== before) throw writeConflict();
  }
  if (before === undefined) {
    if (action !== "remove") participant.write({ collection, key, before, after: entry });
    return true;
  }
  if (action === "add") return false;
  // Only a complete index is resharded, and there a document's key has no other holder.
  const held = holderIn(before);
  const isOutdated = held.collectionId !== holder.collectionId;
  if (!isOutdated && !held.digest.equals(holder.digest)) return action === "remove";
  if (action === "remove") participant.write({ collection, key, before, after: undefined });
  else if (isOutdated) participant.write({ collection, key, before, after: entry });
  return true;
}

function* writeEntries(context: WriteContext, { transaction, writes }: EntriesRequest): Steps<EntriesReply> {
  for (const [done, write] of writes.entries()) {
    if (context.due()) yield* context.rest();
    const entry = entryDocument(write.digest, write.holder);
    if (!(yield* context.admit(transaction, entry))) return { done, stop: "refused" };
    if (!writeEntry(context, write, entry)) return { done, stop: "duplicate" };
  }
  return { done: writes.length };
}

/** It reads and locks in one tick, so the documents stay as they were read until the transaction ends. */
function holdDocuments(shard: WritingShard, participant: Participant, request: HoldRequest): HoldReply | null {
  const { collectionId, entriesIds, from, limit } = request;
  const collection = shard.latest.get(collectionId);
  const range = collection?.ranges.find(from);
  const indexes = collection?.globalIndexes.filter(({ definition }) =>
    entriesIds.includes(definition.entries?.id ?? 0),
  );
  if (collection === undefined || range?.state !== RangeState.Owned || indexes?.length !== entriesIds.length)
    return null;
  const span = { start: documentKey(collectionId, from), end: documentKey(collectionId, range.max) };
  const page = shard.staging.reader.read(span, { limit, maxBytes: HELD_BYTES, fillCache: false, budget: new Budget() });
  const changes: EntryChange[] = [];
  const upTo = (key: Buffer): HoldReply => ({ changes, next: Buffer.from(key.subarray(DOCUMENT_PREFIX_BYTES)) });
  let isFirst = true;
  for (const cursor = page.cursor(); cursor.next(); isFirst = false) {
    const key = cursor.key();
    if (!isFirst && shard.locks.isLocked(key)) return upTo(key);
    participant.lock(key);
    const after = Doc.fromBson(cursor.value());
    changes.push(...globalChangesOf({ collection, key, before: undefined, after }, 0, indexes));
  }
  if (page.rest !== undefined) return upTo(page.rest.start);
  return compareKeys(range.max, FULL_RANGE.max) < 0 ? { changes, next: range.max } : { changes };
}

export function serveEntries(shard: WritingShard & Pick<Shard, "network">, transactions: Participants): void {
  shard.network.serve(WRITE_ENTRIES, (request, deadline) => {
    const { entriesId } = request;
    const options = { collectionId: entriesId, namespace: entriesNamespace(entriesId), nowMs: shard.clock.now() };
    const context = new WriteContext(shard, transactions, options, deadline);
    return context.perform(writeEntries(context, request));
  });
  shard.network.serve(HOLD_DOCUMENTS, (request) => {
    shard.staging.check();
    return holdDocuments(shard, transactions.require(request.transaction), request);
  });
}
