import { Code, SherdError } from "@sherd/document";
import type { ClusterTime, KeyRange } from "@sherd/protocol";
import type { Budget } from "@sherd/runtime";
import { collectionIdOf, OverlayReader } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { type OwnedRange, RangeState } from "../collections/owned-ranges.ts";
import type { Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import type { PreparedRecord, TransactionChange } from "../snapshots/prepared.ts";
import type { Images } from "../snapshots/read-filter.ts";
import { arrivedAfter, readArrivals } from "../staging/arrivals.ts";
import { isUnique } from "../staging/change.ts";
import { entriesOf, isTaken } from "../staging/unique-keys.ts";
import { type Participant, writeConflict } from "./participant.ts";

export type CheckParts = Pick<Shard, "staging" | "latest" | "documents" | "history" | "layoutVersion">;

function rangeMoved(): SherdError {
  return new SherdError(
    Code.WriteConflict,
    "Write conflict: documents of this transaction are moving to another shard. Retry it",
  );
}

/** Fails unless the shard has owned the ranges ever since the snapshot, so that its history has all their changes. */
function checkStillOwned(
  shard: CheckParts,
  participant: Participant,
  collectionId: number,
  ranges: readonly KeyRange[],
): void {
  if (!shard.latest.get(collectionId)?.ranges.owns(ranges)) throw rangeMoved();
  if (shard.layoutVersion === participant.layoutVersion) return;
  if (arrivedAfter(readArrivals(shard.staging, collectionId), ranges, participant.time)) throw rangeMoved();
}

/** The ranges in which these documents lie, by collection. It fails unless all can be written. */
export function rangesOf({ latest }: CheckParts, changes: Iterable<TransactionChange>): Map<number, OwnedRange[]> {
  const found = new Map<number, OwnedRange[]>();
  for (const { key } of changes) {
    const collectionId = collectionIdOf(key) as number;
    const range = latest.get(collectionId)?.ranges.findDocument(key);
    if (range?.state !== RangeState.Owned) throw rangeMoved();
    const ranges = found.get(collectionId);
    if (ranges === undefined) found.set(collectionId, [range]);
    else if (ranges[ranges.length - 1] !== range) ranges.push(range);
  }
  for (const [collectionId, ranges] of found) if (ranges.length > 2) found.set(collectionId, [...new Set(ranges)]);
  return found;
}

/** Fails unless staging the transaction's changes now is sure to succeed. */
export function checkWrites(shard: CheckParts, participant: Participant): void {
  for (const definition of participant.definitions)
    if (shard.latest.get(definition.id)?.definition !== definition) throw writeConflict();
  if (shard.layoutVersion !== participant.layoutVersion)
    for (const [collectionId, written] of rangesOf(shard, participant.changes))
      checkStillOwned(shard, participant, collectionId, written);
  for (const { key, before, after } of participant.changes) {
    const collection = shard.latest.get(collectionIdOf(key) as number) as Collection;
    if (collection.ranges.findDocument(key)?.state !== RangeState.Owned) throw rangeMoved();
    for (const veto of shard.documents.vetoes) veto({ collection, key, before, after });
    for (const stored of collection.indexes) {
      // Such an index has gained entries since the write was checked against it.
      if (after === undefined || !stored.definition.building || !isUnique(stored)) continue;
      const reader = new OverlayReader(shard.staging.reader, participant.writes);
      if (
        stored.index
          .keys(after)
          .some((indexKey) => isTaken(reader, collection, entriesOf(collection, stored, indexKey), key))
      )
        throw writeConflict();
    }
  }
}

/**
 * Fails unless all that the transaction has read here is the same at `time`: no change since its snapshot meets one of
 * its filters, and no other transaction that is prepared could. It does not wait after its last look.
 */
export function* checkReads(
  shard: CheckParts,
  participant: Participant,
  time: ClusterTime,
  prepared: () => Iterable<PreparedRecord>,
  budget: Budget,
): Steps<void> {
  const { reads, session, txnNumber } = participant;
  const readCount = reads.length;
  if (readCount === 0) return;
  const test = (change: Images): void => {
    if (reads.some((read) => read.isAffectedBy(change))) throw writeConflict();
  };
  yield* shard.history.changesAfter(participant.time, budget, (change) => change.time <= time && test(change));
  // A filter that came meanwhile has not seen the first changes.
  if (reads.length > readCount) throw writeConflict();
  for (const change of shard.staging.pendingChanges()) if (change.time <= time) test(change);
  for (const other of prepared()) {
    if (other.bound > time || (other.txnNumber === txnNumber && other.session.equals(session))) continue;
    for (const change of other.changes) test(change);
  }
  for (const { collectionId, ranges } of reads) checkStillOwned(shard, participant, collectionId, ranges);
}
