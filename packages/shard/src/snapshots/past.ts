// Reading as of a time T. The store holds only the latest version of each document, so the past is made when it is asked for:
//
// 1. The member waits until no entry can still get a time up to T (`Fence`).
// 2. It takes a snapshot of the store, and undoes the changes after T from the notes in the log (`View`).
// 3. A prepared transaction may later turn out to have taken effect by T. A statement whose filter meets one of its
//    documents waits for the outcome, and takes a new view. All others go on, so a dark shard holds up only its own keys.
import { Code, hasCode, SherdError } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import type { Budget } from "@sherd/runtime";
import { collectionIdOf } from "@sherd/storage";
import type { Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import { arrivedAfter } from "../staging/arrivals.ts";
import { Fence } from "./fence.ts";
import { PreparedSet } from "./prepared.ts";
import type { ReadFilter } from "./read-filter.ts";
import { View } from "./view.ts";

type PastParts = Pick<
  Shard,
  | "store"
  | "replica"
  | "staging"
  | "collections"
  | "history"
  | "clock"
  | "isApplying"
  | "layoutVersion"
  | "watchApplied"
  | "whilePrimary"
  | "onRestored"
>;

/** The views that one reader has taken, by collection. */
export class Views extends Map<number, View> {
  drop(collectionId: number): void {
    this.get(collectionId)?.release();
    this.delete(collectionId);
  }

  dropAll(): void {
    for (const view of this.values()) view.release();
    this.clear();
  }
}

export class Past {
  readonly fence: Fence;
  readonly prepared: PreparedSet;
  readonly #shard: PastParts;
  /** The views that were made in this turn of the event loop. Readers that begin together mostly ask for the same. */
  readonly #fresh = new Views();

  constructor(shard: PastParts) {
    this.#shard = shard;
    this.fence = new Fence(shard);
    this.prepared = new PreparedSet(shard);
  }

  /** The history has every change that takes effect by this time. */
  get closedTime(): ClusterTime {
    let time = Math.max(this.#shard.history.position.time, this.fence.finalThrough);
    for (const { record } of this.prepared.all()) time = Math.min(time, record.bound - 1);
    return time;
  }

  /**
   * A view that is right for the filter: the one in `views` if that is, or else a new one that takes its place. There is
   * none if the store lacks the collection or any of the ranges. An insert, which reads nothing, is not `isGuarded`.
   */
  *viewFor(
    read: ReadFilter,
    time: ClusterTime,
    views: Views,
    budget: Budget,
    isGuarded = true,
  ): Steps<View | undefined> {
    const { collectionId, ranges } = read;
    for (;;) {
      let view = views.get(collectionId);
      if (view?.time !== time || view.layoutVersion !== this.#shard.layoutVersion) {
        view = this.#shared(collectionId, time) ?? (yield* this.#open(collectionId, time, budget));
        views.drop(collectionId);
        if (view === undefined) return undefined;
        views.set(collectionId, view);
        continue;
      }
      if (!view.collection.ranges.owns(ranges)) return undefined;
      if (arrivedAfter(view.arrivals, ranges, time))
        throw new SherdError(Code.SnapshotUnavailable, "the documents were moved or renamed after the snapshot's time");
      const blocker =
        isGuarded && view.undecided.find(({ record }) => record.changes.some((change) => read.isAffectedBy(change)));
      if (!blocker) return view;
      yield () => this.prepared.whenFinished(blocker, budget);
      views.drop(collectionId);
    }
  }

  /** As `viewFor`, if the view is at hand or is the store as it is now, and no prepared transaction may change it. */
  readyView({ collectionId, ranges }: ReadFilter, time: ClusterTime, views: Views): View | undefined {
    let view = views.get(collectionId);
    if (view === undefined) {
      view = this.#shared(collectionId, time) ?? this.#present(collectionId, time);
      if (view === undefined) return undefined;
      views.set(collectionId, view);
    }
    const isCurrent = view.time === time && view.layoutVersion === this.#shard.layoutVersion;
    if (!isCurrent || view.undecided.length > 0 || arrivedAfter(view.arrivals, ranges, time)) return undefined;
    return view.collection.ranges.owns(ranges) ? view : undefined;
  }

  /** If the store's last entry has just this time, there is nothing to wait for or to undo. */
  #present(collectionId: number, time: ClusterTime): View | undefined {
    const { history, replica, isApplying } = this.#shard;
    if (isApplying || time !== replica.appliedTime || time !== history.position.time) return undefined;
    const view = this.#take(collectionId, time);
    if (view !== undefined) this.#share(view);
    return view;
  }

  /** A snapshot of the store, in which nothing is undone yet. */
  #take(collectionId: number, time: ClusterTime): View | undefined {
    const { replica, collections, store, history, layoutVersion } = this.#shard;
    replica.checkReadable();
    const collection = collections.get(collectionId);
    if (collection === undefined) return undefined;
    const undecided = [...this.prepared.all()].filter(({ record }) => record.bound <= time);
    const storeTime = history.position.time;
    return new View(time, collection, { snapshot: store.snapshot(), storeTime, layoutVersion, undecided });
  }

  #shared(collectionId: number, time: ClusterTime): View | undefined {
    const shard = this.#shard;
    const view = this.#fresh.get(collectionId);
    if (view?.time !== time || view.layoutVersion !== shard.layoutVersion) return undefined;
    if (shard.isApplying || view.storeTime !== shard.history.position.time) return undefined;
    shard.replica.checkReadable();
    return view.hold();
  }

  #share(view: View): void {
    if (this.#fresh.size === 0) this.#shard.clock.atTurnEnd(() => this.#fresh.dropAll());
    this.#fresh.drop(view.collection.id);
    this.#fresh.set(view.collection.id, view.hold());
  }

  *#open(collectionId: number, time: ClusterTime, budget: Budget): Steps<View | undefined> {
    const shard = this.#shard;
    yield* this.fence.pass(time, budget.deadline);
    while (shard.isApplying) yield () => shard.history.nextApplied(budget);
    const view = this.#take(collectionId, time);
    if (view === undefined) return undefined;
    const { index } = shard.history.position;
    let isWhole = false;
    try {
      yield* shard.history.changesAfter(
        time,
        budget,
        (change) => collectionIdOf(change.key) === collectionId && view.undo(change),
        index,
      );
      isWhole = true;
      this.#share(view);
      return view;
    } catch (error) {
      if (!hasCode(error, Code.CannotIndexParallelArrays, Code.ExceededMemoryLimit)) throw error;
      throw new SherdError(Code.SnapshotUnavailable, "an index was made after that time, and cannot show it");
    } finally {
      if (!isWhole) view.release();
    }
  }
}
