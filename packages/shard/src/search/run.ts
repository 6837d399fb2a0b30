import type { KeyRange } from "@sherd/protocol";
import type { Scope } from "@sherd/query";
import type { Budget } from "@sherd/runtime";
import type { KeySpan, Reader } from "@sherd/storage";

/** What work costs, in units of one index entry read. Plans are compared by these. */
export const COST = {
  key: 1,
  /** A document that is looked up by its key. */
  fetch: 2,
  /** A document that a scan of the documents brings along. */
  scannedDocument: 0.5,
  /** A call to the store that must find its place. */
  seek: 12,
  /** A call that has stepped over as many deleted keys as one call may. */
  deletedKeys: 200,
} as const;

const PASSED_PER_ITEM = 32;

/** Where a search reads. */
export interface SearchSource {
  readonly collectionId: number;
  /** Of the shard key; ascending and disjoint. Documents outside them are not seen. */
  readonly ranges: readonly KeyRange[];
  readonly reader: Reader;
  readonly scope: Scope;
}

/** What the nodes of one running plan share. */
export class Run {
  source: SearchSource;
  /** A plan with a single scan reads only this part of the keyspace. */
  readonly part: KeySpan | undefined;
  /** While this is set, no row is used after the next is asked for, so the plan's only scan reads each page over the last. */
  reusesPages: boolean;
  cost = 0;
  /** The nodes pause at this cost, and stay paused until it is raised. */
  maxCost = Number.POSITIVE_INFINITY;
  readonly #budget: Budget;
  readonly #pausesFrom: number;

  constructor(source: SearchSource, part: KeySpan | undefined, reusesPages: boolean, pausesFrom: number) {
    this.source = source;
    this.part = part;
    this.reusesPages = reusesPages;
    this.#budget = source.scope.budget;
    this.#pausesFrom = pausesFrom;
  }

  /** For entries that were passed over together. The budget paces its readings of the clock by the items that it sees. */
  countPassed(entries: number): void {
    this.cost += entries * COST.key;
    for (let left = entries; left >= PASSED_PER_ITEM; left -= PASSED_PER_ITEM) this.#budget.due();
  }

  mustPause(): boolean {
    return this.cost >= this.maxCost || (this.cost >= this.#pausesFrom && this.#budget.due());
  }
}
