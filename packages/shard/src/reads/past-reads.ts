import { Code, Doc, SherdError } from "@sherd/document";
import type { ClusterTime, Query, ReadRequest } from "@sherd/protocol";
import { Budget, type CancelTimer, type Clock } from "@sherd/runtime";
import type { Reader } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { perform, type Steps } from "../history/steps.ts";
import { Views } from "../snapshots/past.ts";
import { ReadFilter } from "../snapshots/read-filter.ts";
import type { Participants } from "../transactions/participants.ts";
import { type HeldView, SharedView } from "./snapshots.ts";

/** Reads as of the same time share their views, for so many times at once. */
const MAX_KEPT_TIMES = 4;
const KEPT_MS = 5000;

/** What a read sees in place of the present. */
export interface PastSource {
  readonly collection: Collection;
  readonly view: HeldView;
}

interface KeptViews {
  readonly views: Views;
  users: number;
  cancelExpiry?: CancelTimer;
}

/** No document that fails this can change the query's result. */
function filterOf(query: Query): Doc {
  if (query.kind !== "pipeline") return query.filter;
  const match = query.stages[0]?.get("$match");
  return match instanceof Doc ? match : Doc.EMPTY;
}

function sourceOf(collection: Collection, { reader, release }: { reader: Reader; release(): void }): PastSource {
  return { collection, view: new SharedView(reader, release) };
}

/** Finds what the reads of transactions, and snapshot reads, are to see. */
export class PastReads {
  readonly #transactions: Participants;
  readonly #clock: Clock;
  /** Least recently used first. */
  readonly #kept = new Map<ClusterTime, KeptViews>();

  constructor(transactions: Participants, clock: Clock) {
    this.#transactions = transactions;
    this.#clock = clock;
  }

  /** The caller must release the source's view. */
  sourceFor(request: ReadRequest, deadline: number): PastSource | Promise<PastSource> {
    return perform(this.#find(request, new Budget(deadline, undefined, this.#clock)));
  }

  *#find({ target, query, context, transaction, atTime = 0 }: ReadRequest, budget: Budget): Steps<PastSource> {
    const read = new ReadFilter(target.collectionId, target.ranges, filterOf(query), context);
    const isNamed = (collection: Collection | undefined): collection is Collection =>
      collection?.definition.namespace === target.namespace;
    if (transaction !== undefined) {
      const participant = this.#transactions.require(transaction);
      const collection = yield* participant.admit(read, budget, true);
      if (isNamed(collection)) return sourceOf(collection, participant.snapshot(collection.id));
    } else {
      const kept = this.#use(atTime);
      try {
        const view = yield* this.#transactions.past.viewFor(read, atTime, kept.views, budget);
        if (view && isNamed(view.collection))
          return sourceOf(view.collection, { reader: view.hold().reader, release: () => view.release() });
      } finally {
        kept.users--;
        this.#keep(atTime, kept);
      }
    }
    throw new SherdError(Code.StaleConfig, `this shard does not own that part of ${target.namespace}`);
  }

  #use(time: ClusterTime): KeptViews {
    const kept = this.#kept.get(time) ?? { views: new Views(), users: 0 };
    kept.users++;
    kept.cancelExpiry?.();
    this.#kept.delete(time);
    this.#kept.set(time, kept);
    return kept;
  }

  #keep(time: ClusterTime, kept: KeptViews): void {
    if (kept.users === 0) kept.cancelExpiry = this.#clock.after(KEPT_MS, () => this.#drop(time, kept));
    for (const [oldTime, old] of this.#kept)
      if (this.#kept.size > MAX_KEPT_TIMES && old.users === 0) this.#drop(oldTime, old);
  }

  #drop(time: ClusterTime, { views, cancelExpiry }: KeptViews): void {
    cancelExpiry?.();
    views.dropAll();
    this.#kept.delete(time);
  }
}
