import { Code, compareKeys, type Key, SherdError } from "@sherd/document";
import { type KeyRange, lastAtOrBelow, rangeContains } from "@sherd/protocol";
import { invariant } from "@sherd/runtime";
import { DOCUMENT_PREFIX_BYTES, documentSpan, type KeySpan, OverlayReader } from "@sherd/storage";
import type { OwnedRange, RangeSize } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import type { Change } from "../staging/change.ts";

type SplitParts = Pick<Shard, "clock" | "store" | "staging" | "latest" | "documents">;

/** Makes each of the ascending keys the bound of a record. One that is already, or is not owned, needs nothing. */
export async function cutRanges(shard: SplitParts, collectionId: number, keys: readonly Key[]): Promise<void> {
  const cuts = new Map<OwnedRange, Key[]>();
  for (const key of keys) {
    const record = shard.latest.get(collectionId)?.ranges.find(key);
    if (record === undefined || record.min.equals(key)) continue;
    if (!cuts.get(record)?.push(key)) cuts.set(record, [key]);
  }
  for (const [{ min }, inside] of cuts) await splitRange(shard, collectionId, min, inside);
}

/**
 * Cuts one of the shard's ranges at ascending shard keys inside it, while writes go on, and gives the pieces once that
 * is committed. It scans all pieces but the last. If the range changes meanwhile, it fails and cuts nothing.
 */
export async function splitRange(
  shard: SplitParts,
  collectionId: number,
  min: Key,
  cuts: readonly Key[],
): Promise<(KeyRange & RangeSize)[]> {
  const { staging, latest, documents } = shard;
  staging.check();
  const { epoch } = staging;
  const whole = latest.get(collectionId)?.ranges.find(min);
  const bounds = whole ? [min, ...cuts, whole.max] : [];
  if (!whole?.min.equals(min) || bounds.some((bound, i) => i > 0 && compareKeys(bounds[i - 1], bound) >= 0)) {
    throw new SherdError(Code.CannotSplit, "the keys do not lie in order inside one range of this shard");
  }
  const pieces = bounds.slice(1).map((max, i) => ({ min: bounds[i], max, documents: 0, bytes: 0 }));
  const last = pieces[pieces.length - 1];
  const scanned = { min, max: last.min };
  const tally = (key: Buffer, count: number, bytes: number): void => {
    const locator = key.subarray(DOCUMENT_PREFIX_BYTES);
    if (!rangeContains(scanned, locator)) return;
    const piece = pieces[lastAtOrBelow(pieces, locator)];
    piece.documents += count;
    piece.bytes += bytes;
  };
  const follow = ({ collection, key, before, after }: Change): void => {
    if (collection.id === collectionId)
      tally(key, (after ? 1 : 0) - (before ? 1 : 0), (after?.sizeBytes ?? 0) - (before?.sizeBytes ?? 0));
  };

  // The state at this instant is the snapshot with the writes in flight laid over it. Later changes are followed.
  const snapshot = shard.store.snapshot();
  const reader = new OverlayReader(snapshot, staging.uncommitted.freeze());
  documents.afterChange.add(follow);
  try {
    for (let rest: KeySpan | undefined = documentSpan(collectionId, scanned.min, scanned.max); rest !== undefined; ) {
      const page = reader.read(rest, { fillCache: false });
      for (const cursor = page.cursor(); cursor.next(); ) tally(cursor.key(), 1, cursor.valueEnd - cursor.valueStart);
      rest = page.rest;
      await new Promise<void>((resume) => shard.clock.defer(resume));
      staging.check(epoch);
    }
  } finally {
    documents.afterChange.delete(follow);
    snapshot.release();
  }

  staging.check(epoch);
  if (latest.get(collectionId)?.ranges.find(min) !== whole) {
    throw new SherdError(Code.ConflictingOperationInProgress, "the range changed while it was being split");
  }
  last.documents = pieces.reduce((rest, piece) => rest - piece.documents, whole.documents);
  last.bytes = pieces.reduce((rest, piece) => rest - piece.bytes, whole.bytes);
  invariant(last.documents >= 0 && last.bytes >= 0, "a range's record counts all of its documents");
  for (const piece of pieces) latest.putRange(collectionId, { ...piece, state: whole.state });
  await staging.commit();
  return pieces;
}
