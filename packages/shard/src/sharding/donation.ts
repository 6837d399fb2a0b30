import { Code, type Doc, hasCode, SherdError, toSherdError } from "@sherd/document";
import {
  type ClusterTime,
  type CollectionRange,
  type CopyGoal,
  type CopyStage,
  copyInterrupted,
  type DonorOrder,
  type DonorProgress,
  endsOnlyAttempt,
  intersectRanges,
  type Parcel,
  rangeContains,
  totalSize,
} from "@sherd/protocol";
import { Budget, type CancelTimer } from "@sherd/runtime";
import { Batch, collectionIdOf, DOCUMENT_PREFIX_BYTES, documentSpan, type KeySpan } from "@sherd/storage";
import { Collection } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import { perform } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import type { Change } from "../staging/change.ts";
import type { ChangeListener } from "../staging/documents.ts";
import type { LockOwner } from "../staging/lock-table.ts";
import { RETRY_RECORDS } from "../staging/retry-records.ts";
import { RangeFeed } from "./range-feed.ts";
import { recordsOf } from "./range-sizes.ts";
import { CopyKeys, Shipment } from "./shipment.ts";

export type DonationParts = Pick<
  Shard,
  "store" | "staging" | "latest" | "documents" | "retries" | "locks" | "history" | "clock" | "watchApplied"
>;

/** Hands a parcel to the recipient at an address. */
export type Deliver = (address: string, parcel: Parcel, deadline: number) => Promise<unknown>;

/** A donation that nobody asks for ends by itself, so that it keeps no write waiting. A frozen range stays frozen. */
const IDLE_TIMEOUT_MS = 15_000;
const MULTI_WRITE_TIMEOUT_MS = 30_000;
const MULTI_WRITE_POLL_MS = 20;
const ROUND_MS = 250;
const NOTHING: Buffer = Buffer.alloc(0);

export function setState({ latest }: DonationParts, range: CollectionRange, from: RangeState, to: RangeState): void {
  const records = latest.get(range.collectionId)?.ranges.overlapping(range) ?? [];
  for (const record of records)
    if (record.state === from) latest.putRange(range.collectionId, { ...record, state: to });
}

/** What is left to scan of the keys that the shard owns within the order's range. */
function spansOf({ id, ranges }: Collection, order: DonorOrder): KeySpan[] {
  const next = order.position ? order.position.next : NOTHING;
  if (next === undefined) return [];
  return ranges.owned
    .flatMap((range) => intersectRanges(range, order) ?? [])
    .map(({ min, max }) => documentSpan(id, min, max))
    .filter(({ end }) => next.compare(end) < 0)
    .map(({ start, end }) => ({ start: next.compare(start) > 0 ? next : start, end }));
}

/** One attempt at sending a range's documents. It lives in the primary's memory, so a failover ends it. */
export class Donation {
  readonly order: DonorOrder;
  readonly #shard: DonationParts;
  readonly #deliver: Deliver;
  readonly #keys: CopyKeys;
  readonly #documentFeed: RangeFeed;
  /** It follows the documents, so that only the records written since are left for the pause. */
  readonly #retryFeed: RangeFeed;
  #unwatchRetries: (() => void) | undefined;
  /** The changes in the log up to this time have been taken from the feed. */
  #takenThrough: ClusterTime;
  /** By address. */
  readonly #parcelCounts = new Map<string, number>();
  #cancelIdleTimer: CancelTimer | undefined;
  #drained: Promise<LockOwner> | undefined;
  /** Whether the feeds had nothing left when the last shipment was packed. */
  #isDrained = false;
  #isFrozen = false;
  #hasEnded = false;

  readonly #noteChange: ChangeListener = ({ collection, key, before }) => {
    if (collection.id === this.order.collectionId) this.#note(key, before);
  };
  /** Refuses a write that puts an array into the new shard key. */
  readonly #veto = ({ collection, key, after }: Change): void => {
    if (collection.id === this.order.collectionId && after !== undefined) this.#keys.of(key, after);
  };
  readonly #vetoUser: ChangeListener = (change, origin) => origin === "user" && this.#veto(change);

  constructor(shard: DonationParts, order: DonorOrder, collection: Collection, deliver: Deliver) {
    this.order = order;
    this.#shard = shard;
    this.#deliver = deliver;
    this.#keys = new CopyKeys(collection.keys, order.to && new Collection(order.to).keys);
    this.#documentFeed = new RangeFeed(shard.store, spansOf(collection, order));
    this.#retryFeed = new RangeFeed(shard.store, [RETRY_RECORDS]);
    this.#takenThrough = order.position?.time ?? shard.history.position.time;
    shard.documents.afterChange.add(this.#noteChange);
    if (!this.#keys.areNew) return;
    shard.documents.vetoes.add(this.#veto);
    shard.documents.beforeChange.add(this.#vetoUser);
  }

  /** Learns of the changes from before it was made: the store gets those in flight, and the history has the others. */
  async open(deadline: number): Promise<void> {
    const { staging, history, clock } = this.#shard;
    const { position, collectionId } = this.order;
    await staging.commit();
    if (position !== undefined) {
      const steps = history.changesLoggedAfter(position.time, new Budget(deadline, undefined, clock), (change) => {
        if (collectionIdOf(change.key) === collectionId) this.#note(change.key, change.before);
      });
      try {
        await perform(steps);
      } catch (error) {
        throw hasCode(error, Code.MaxTimeMSExpired) ? tooFarBehind() : error;
      }
      if (this.#documentFeed.hasOverflowed) throw tooFarBehind();
    }
    this.#stayAlive();
  }

  /** One shipment is on its way while the next is packed, and no more: that is the back-pressure. */
  async send(goal: CopyGoal, deadline: number): Promise<DonorProgress> {
    const { clock, latest } = this.#shard;
    this.#stayAlive();
    if (goal !== "clone") this.#drain();
    if (goal === "freeze") await this.#freeze();
    // The first answer comes at once, so that there is progress to show.
    const untilMs = clock.monotonicMs() + (this.#parcelCounts.size === 0 ? 0 : ROUND_MS);
    for (let sending: Promise<unknown> | undefined, isLast = false; !isLast; ) {
      const { shipment, retryRecords } = await this.#pack();
      await sending;
      this.#checkNotEnded();
      isLast = this.#isDrained || (goal !== "freeze" && clock.monotonicMs() >= untilMs);
      sending = this.#ship(shipment, retryRecords, isLast, deadline);
      // Packing the next may fail first.
      sending.catch(() => undefined);
      if (isLast) await sending;
    }
    const stage = await this.#stage();
    this.#checkNotEnded();
    const position = { next: this.#documentFeed.next, time: this.#takenThrough };
    return { ...totalSize(recordsOf(latest, this.order)), stage, position };
  }

  end(): void {
    const { documents, locks } = this.#shard;
    this.#hasEnded = true;
    this.#cancelIdleTimer?.();
    this.#unwatchRetries?.();
    documents.afterChange.delete(this.#noteChange);
    documents.beforeChange.delete(this.#vetoUser);
    documents.vetoes.delete(this.#veto);
    this.#drained?.then(
      (drain) => locks.release(drain),
      () => undefined,
    );
  }

  #note(key: Buffer, before: Doc | undefined): void {
    if (rangeContains(this.order, key.subarray(DOCUMENT_PREFIX_BYTES)))
      this.#documentFeed.note(key, before && this.#keys.ifAny(key, before));
  }

  /** The next page of the scan, and the changes so far. It gives only what is committed. */
  async #pack(): Promise<{ shipment: Shipment; retryRecords: Buffer }> {
    const { staging, documents, history } = this.#shard;
    const feed = this.#documentFeed;
    const page = await feed.nextPage();
    this.#checkNotEnded();
    const retryRecords = feed.next === undefined ? await this.#nextRetryRecords() : NOTHING;
    this.#checkNotEnded();
    const shipment = new Shipment(this.#keys, this.order.recipients, page);
    const hadChanges = feed.hasChanges;
    feed.takeChanges((record) => shipment.addChange(record, documents.get(record.key)));
    if (!feed.hasChanges) this.#takenThrough = history.position.time;
    this.#isDrained = feed.isDrained && this.#retryFeed.isDrained;
    // This also puts the changes that were left to the scan into the store.
    if (hadChanges) await staging.commit();
    return { shipment, retryRecords };
  }

  async #nextRetryRecords(): Promise<Buffer> {
    const { store, retries } = this.#shard;
    const feed = this.#retryFeed;
    this.#unwatchRetries ??= this.#shard.watchApplied(RETRY_RECORDS, (key) => {
      // Records from after the freeze are of other ranges.
      if (!this.#isFrozen) feed.note(key);
    });
    const records = new Batch().append(await feed.nextPage());
    feed.takeChanges(({ key, isAhead }) => {
      const record = isAhead ? undefined : store.get(key);
      if (record !== undefined) records.put(key, record);
      return record?.length ?? 0;
    });
    return retries.select(this.order.collectionId, this.order, records.bytes);
  }

  async #ship(shipment: Shipment, retryRecords: Buffer, isLast: boolean, deadline: number): Promise<void> {
    const { attemptId, donor, to, collectionId } = this.order;
    const shared = { attemptId, collectionId: to?.id ?? collectionId, donor, retryRecords, isLast };
    const deliveries = [...shipment.contents()].map(([address, contents]) => {
      const sequence = this.#parcelCounts.get(address) ?? 0;
      this.#parcelCounts.set(address, sequence + 1);
      return this.#deliver(address, { ...shared, ...contents, sequence }, deadline);
    });
    try {
      await Promise.all(deliveries);
    } catch (cause) {
      const error = toSherdError(cause);
      // The caller must not take a recipient's loss of its role for the donor's.
      throw endsOnlyAttempt(error) ? copyInterrupted(`the loss of a recipient (${error.message})`) : cause;
    }
  }

  async #stage(): Promise<CopyStage> {
    if (this.#isFrozen) return "frozen";
    if (this.#documentFeed.next !== undefined || this.#retryFeed.next !== undefined) return "cloning";
    if (this.#drained === undefined || !this.#isDrained) return "catchingUp";
    const isAlone = await Promise.race([this.#drained, this.#shard.clock.sleep(MULTI_WRITE_POLL_MS)]);
    return isAlone ? "ready" : "catchingUp";
  }

  #drain(): void {
    const { locks, clock } = this.#shard;
    this.#drained ??= locks.drain(this.order.collectionId, this.order, clock.now() + MULTI_WRITE_TIMEOUT_MS);
    // Not every round waits for it.
    this.#drained.catch(() => undefined);
  }

  /** Once the freeze is applied so is every write before it, and the feeds know them all. */
  async #freeze(): Promise<void> {
    await this.#drained;
    this.#checkNotEnded();
    setState(this.#shard, this.order, RangeState.Owned, RangeState.Frozen);
    await this.#shard.staging.commit();
    this.#isFrozen = true;
  }

  #stayAlive(): void {
    this.#checkNotEnded();
    this.#cancelIdleTimer?.();
    this.#cancelIdleTimer = this.#shard.clock.after(IDLE_TIMEOUT_MS, () => this.end());
  }

  #checkNotEnded(): void {
    if (this.#hasEnded) throw copyInterrupted();
  }
}

function tooFarBehind(): SherdError {
  return new SherdError(Code.SnapshotTooOld, "too much has changed since the copy was interrupted");
}
