import { Doc, type Key, SherdError } from "@sherd/document";
import { type CollectionRange, encodeRecord, intersectRanges, type Size, totalSize } from "@sherd/protocol";
import { invariant, Wakeups } from "@sherd/runtime";
import { indexEntryKey, type KeySpan, type Page, stateKey, stateSpan } from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import { stageDeparture } from "./departures.ts";
import { recordsOf, spanOf } from "./range-sizes.ts";
import { stageSlice } from "./slices.ts";
import { stateRecords } from "./state-records.ts";

type OrphanParts = Pick<Shard, "store" | "staging" | "latest" | "clock" | "watchApplied" | "whilePrimary">;

/** What is left to delete of a range that the shard does not own. */
type OrphanRecord = CollectionRange & Size;

const SLICE_BYTES = 256 * 1024;
const HASTEN_MS = 500;

/** An index made after the range left never had this document, and need not be able to take it. */
function entryKeys({ index }: StoredIndex, document: Doc): readonly Key[] {
  try {
    return index.keys(document);
  } catch (error) {
    if (error instanceof SherdError) return [];
    throw error;
  }
}

/**
 * Deletes orphans: the documents of a range that the shard gave away, or never got whole. No query sees them, and open
 * cursors go on from a snapshot of their own. What is left to delete is recorded in the store, so a new primary goes on.
 */
export class Orphans {
  readonly #shard: OrphanParts;
  /** Somebody waits for this range, so it goes first and without rests. */
  #urgent: CollectionRange | undefined;
  /** Woken when the record of an orphaned range changes in the store. */
  readonly #changed: Wakeups;

  constructor(shard: OrphanParts) {
    this.#shard = shard;
    this.#changed = new Wakeups(shard.clock);
    shard.watchApplied(stateSpan(StateKind.Orphan), () => this.#changed.wakeAll());
    shard.whilePrimary((signal) => this.#deleteAll(signal));
  }

  /** Stages the end of the shard's records within a range, and the deletion of what they held. */
  abandon(range: CollectionRange): void {
    const { latest, staging } = this.#shard;
    const { collectionId, min, max } = range;
    const records = recordsOf(latest, range);
    const orphan: OrphanRecord = { collectionId, min, max, ...totalSize(records) };
    for (const record of records.reverse()) latest.deleteRange(collectionId, record.min);
    if (records.length > 0) stageDeparture(this.#shard, collectionId, { range });
    if (orphan.documents > 0) staging.set(stateKey(StateKind.Orphan, collectionId, min), encodeRecord(orphan));
  }

  sizeOf(collectionId: number): Size {
    return totalSize(this.#records(stateSpan(StateKind.Orphan, collectionId)));
  }

  get all(): OrphanRecord[] {
    return this.#records(stateSpan(StateKind.Orphan));
  }

  /** Has the orphans in a range deleted first, waits a short while, and says whether none is left. */
  async hasten(range: CollectionRange): Promise<boolean> {
    const { staging, clock } = this.#shard;
    staging.check();
    const { epoch } = staging;
    await staging.commit();
    for (const untilMs = clock.monotonicMs() + HASTEN_MS; this.#within(range) !== undefined; ) {
      staging.check(epoch);
      this.#urgent = range;
      if (clock.monotonicMs() >= untilMs) return false;
      await this.#changed.next(HASTEN_MS);
    }
    return true;
  }

  #records(span: KeySpan): OrphanRecord[] {
    return stateRecords(this.#shard.store, span);
  }

  #within(range: CollectionRange): OrphanRecord | undefined {
    const records = this.#records(stateSpan(StateKind.Orphan, range.collectionId));
    return records.find((record) => intersectRanges(record, range) !== undefined);
  }

  /** It reads the records from the store, so it deletes only where the change of owner is applied. */
  async #deleteAll(signal: AbortSignal): Promise<void> {
    signal.addEventListener("abort", () => this.#changed.wakeAll());
    while (!signal.aborted) {
      const urgent = this.#urgent && this.#within(this.#urgent);
      if (urgent === undefined) this.#urgent = undefined;
      const orphan = urgent ?? this.#records(stateSpan(StateKind.Orphan))[0];
      if (orphan === undefined) await this.#changed.next(Number.POSITIVE_INFINITY);
      else await this.#deleteRange(orphan, signal);
    }
  }

  /** Between slices it rests as long as one took. It gives way when another range becomes urgent. */
  async #deleteRange(orphan: OrphanRecord, signal: AbortSignal): Promise<void> {
    const { store, latest, staging, clock } = this.#shard;
    const key = stateKey(StateKind.Orphan, orphan.collectionId, orphan.min);
    const left = { ...orphan };
    for (let rest: KeySpan | undefined = spanOf(orphan); rest !== undefined; ) {
      const startedMs = clock.monotonicMs();
      const page: Page = await store.scan(rest, { maxBytes: SLICE_BYTES, fillCache: false });
      signal.throwIfAborted();
      const collection = latest.get(orphan.collectionId);
      invariant(!collection?.ranges.overlapping(orphan).length, "a shard deletes orphans only where it has no range");
      // The keys of a retired collection are freed as a whole.
      rest =
        collection &&
        stageSlice(staging, rest, page, (cursor) => {
          this.#stageDeletion(collection, cursor.key(), Doc.fromBson(cursor.value()));
          left.documents--;
          left.bytes -= cursor.valueEnd - cursor.valueStart;
        });
      staging.set(key, rest && encodeRecord(left));
      if (rest === undefined) stageDeparture(this.#shard, orphan.collectionId, { range: orphan });
      await staging.commit();
      if (this.#urgent === undefined) await clock.sleep(clock.monotonicMs() - startedMs, signal);
      else if (this.#urgent.collectionId !== orphan.collectionId || !intersectRanges(this.#urgent, orphan)) return;
    }
  }

  #stageDeletion({ indexes }: Collection, key: Buffer, document: Doc): void {
    const { batch } = this.#shard.staging;
    batch.delete(key);
    for (const stored of indexes)
      for (const indexKey of entryKeys(stored, document))
        batch.delete(indexEntryKey(stored.definition.id, indexKey, key));
  }
}
