import type { Doc } from "@sherd/document";
import type { Candidate, Plan } from "@sherd/query";
import { GaveWay } from "@sherd/runtime";
import type { KeySpan, StoreReader } from "@sherd/storage";
import { COST, type SearchSource } from "./run.ts";
import { NEVER, Search } from "./search.ts";

/** Sorting a document costs about a quarter of finding it through an index. */
const SORT_FACTOR = 1.25;
/** Of a longer list of spans, only so many are sized. */
const SIZED_SPANS = 16;
/** No entry takes less on disk. */
const LEAST_ENTRY_BYTES = 4;

export type Sizes = Pick<StoreReader, "approximateSize">;

function sizeOfAll(spans: readonly KeySpan[], store: Sizes): number {
  const stride = Math.ceil(spans.length / SIZED_SPANS);
  let bytes = 0;
  for (let at = 0; at < spans.length; at += stride)
    bytes += store.approximateSize(spans[at]) * Math.min(stride, spans.length - at);
  return bytes;
}

/** Finds out what a plan costs by running only its part that reads keys, a little at a time. */
export class Meter {
  /** The rows so far. No more documents than these can match, once it is `done`. */
  rows = 0;
  done = false;
  /** Its conditions on keys take too long to measure any further. */
  isStuck = false;
  readonly #keys: Plan;
  readonly #source: SearchSource;
  readonly #rowCost: number;
  readonly #factor: number;
  /** The plan ends after so many rows. */
  readonly #mostRows: number;
  #search: Search | undefined;
  #spans: readonly KeySpan[] = [];

  constructor(keys: Plan, source: SearchSource, candidate?: Candidate, neededRows = Number.POSITIVE_INFINITY) {
    const isScanOfDocuments = keys.kind === "scan" && keys.index.clustered;
    this.#keys = keys;
    this.#source = source;
    this.#rowCost = candidate?.fetchesAll === false ? 0 : isScanOfDocuments ? COST.scannedDocument : COST.fetch;
    this.#factor = candidate?.isSorted === false ? SORT_FACTOR : 1;
    this.#mostRows = candidate?.isExact && candidate.stopsEarly ? neededRows : Number.POSITIVE_INFINITY;
  }

  /** What the whole plan costs if the meter is `done`, and otherwise the least that it can. */
  get cost(): number {
    return this.#factor * ((this.#search?.cost ?? this.rows * COST.key) + this.rows * this.#rowCost);
  }

  /** For a scan of everything, whose rows are known without reading them. */
  assume(rows: number): void {
    this.rows = Math.min(rows, this.#mostRows);
    this.done = true;
  }

  /** Reads on until the cost is about `cost`, or the keys end. */
  advance(cost: number): void {
    const found: Doc[] = [];
    try {
      const search = this.#search ?? this.#start();
      const moreKeys = Math.ceil((cost - this.cost) / this.#factor / (COST.key + this.#rowCost));
      search.maxCost = search.cost + COST.seek + Math.max(moreKeys, 1);
      const wanted = this.#mostRows - this.rows;
      while (!search.done && !search.isOverspent && found.length < wanted) search.read(found, wanted);
      this.done = search.done || found.length >= wanted;
    } catch (error) {
      if (!(error instanceof GaveWay)) throw error;
      this.isStuck = true;
    }
    this.rows += found.length;
  }

  /** The whole cost, judged by the share of its spans' bytes on disk that it has passed. None for keys still in memory. */
  estimate(store: Sizes): number | undefined {
    if (this.done || this.#search === undefined) return this.cost;
    const allBytes = sizeOfAll(this.#spans, store);
    const passedBytes = allBytes - sizeOfAll(this.#search.unread, store);
    if (passedBytes <= 0) return undefined;
    const most = this.cost + (allBytes / LEAST_ENTRY_BYTES) * (COST.key + this.#rowCost);
    return Math.min((this.cost * allBytes) / passedBytes, most);
  }

  #start(): Search {
    this.#search = new Search(this.#keys, this.#source, { countOnly: true, pausesFrom: NEVER });
    this.#spans = this.#search.unread;
    return this.#search;
  }
}

/**
 * Advances whichever meter is cheapest so far, until that one is done or has reached `most`, and gives it. So no meter
 * reads much more than the cheapest plan would. Of equals, the first wins.
 */
export function race(meters: readonly Meter[], most: number): Meter {
  for (;;) {
    const open = meters.filter((meter) => !meter.isStuck);
    const cheapest = (open.length > 0 ? open : meters).reduce((best, meter) => (meter.cost < best.cost ? meter : best));
    if (cheapest.done || cheapest.isStuck || cheapest.cost >= most) return cheapest;
    cheapest.advance(Math.min(3 * cheapest.cost + 96, most));
  }
}
