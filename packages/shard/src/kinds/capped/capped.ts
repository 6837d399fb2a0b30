// Numbers a capped collection's documents, and drops the oldest. Such a collection is one range, on one shard.
import { LOWEST_KEY } from "@sherd/document";
import { capOf } from "@sherd/protocol";
import { documentSpan, firstKeys } from "@sherd/storage";
import type { Collection } from "../../collections/collection.ts";
import { type OwnedRange, RangeState } from "../../collections/owned-ranges.ts";
import type { Shard } from "../../member/shard.ts";

type CappedShard = Pick<Shard, "staging" | "latest" | "documents" | "log">;

const KEYS_PER_READ = 128;
/** An insert that must drop more, as after a cap was lowered, leaves the rest to the background. */
const MAX_EVICTIONS_AT_ONCE = 1024;

/** What the primary remembers, to spare each insert two searches. */
interface Ends {
  nextNumber: number;
  /** The first keys, newest first. Some may have been deleted since. */
  oldest: Buffer[];
  isTrimming: boolean;
}

/** A range is a new object after each election and migration, when others may have written to it. */
const endsByRange = new WeakMap<OwnedRange, Ends>();

function endsOf({ staging }: CappedShard, { id, keys, ranges }: Collection): Ends {
  const range = ranges.find(LOWEST_KEY) as OwnedRange;
  let ends = endsByRange.get(range);
  if (ends === undefined) {
    const [last] = firstKeys(staging.reader, documentSpan(id), { reverse: true, limit: 1 });
    // The documents of a converted collection have the number 0.
    ends = { nextNumber: (last ? keys.numberIn(last) : 0) + 1, oldest: [], isTrimming: false };
    endsByRange.set(range, ends);
  }
  return ends;
}

export function nextRecordNumber(shard: CappedShard, collection: Collection): number {
  return endsOf(shard, collection).nextNumber++;
}

/** Drops some of the oldest documents, and tells whether the rest fit. The newest stays, whatever its size. */
function evict(shard: CappedShard, collection: Collection): boolean {
  const { staging, documents } = shard;
  const { id, ranges, definition } = collection;
  const range = ranges.find(LOWEST_KEY);
  if (range?.state !== RangeState.Owned || definition.kind === undefined) return true;
  const cap = capOf(definition.kind.options);
  const ends = endsOf(shard, collection);
  for (
    let evicted = 0;
    range.documents > 1 && (range.bytes > cap.bytes || range.documents > cap.documents);
    evicted++
  ) {
    if (evicted === MAX_EVICTIONS_AT_ONCE || (evicted > 0 && staging.isFull)) return false;
    if (ends.oldest.length === 0)
      ends.oldest = firstKeys(staging.reader, documentSpan(id), { limit: KEYS_PER_READ }).reverse();
    const key = ends.oldest.pop() as Buffer;
    const before = documents.get(key);
    if (before !== undefined) documents.stage({ collection, key, before, after: undefined }, "decided");
  }
  return true;
}

/** Drops documents, a log entry at a time, until the rest fit. */
export async function trim(shard: CappedShard, collectionId: number): Promise<void> {
  const { staging, latest } = shard;
  const { epoch } = staging;
  for (let fits = false; !fits; await staging.commit()) {
    staging.check(epoch);
    const collection = latest.get(collectionId);
    fits = collection === undefined || evict(shard, collection);
  }
}

export function evictAfterInsert(shard: CappedShard, collection: Collection): void {
  const ends = endsOf(shard, collection);
  if (evict(shard, collection) || ends.isTrimming) return;
  ends.isTrimming = true;
  // It starts after this statement, whose retry record must be in the same log entry as its document.
  void Promise.resolve()
    .then(() => trim(shard, collection.id))
    .catch((error) => shard.log.info({ err: error }, "trimming a capped collection is left to its next insert"))
    .finally(() => {
      ends.isTrimming = false;
    });
}
