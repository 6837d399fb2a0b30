import { Code, compareKeys, type Doc, hasCode, LOWEST_KEY, operationKilled, type SherdError } from "@sherd/document";
import {
  ALL_RANGES,
  type KeyRange,
  type Placement,
  type Query,
  type ReadReply,
  type ReadRequest,
  type RoutedCollection,
} from "@sherd/protocol";
import { parseFilter, withImpliedConditions } from "@sherd/query";
import { type SetClient, SetUnavailableError } from "@sherd/transport";
import { targetRanges } from "../../routing/targeting.ts";
import { entryLookUp } from "./entry-look-up.ts";
import type { Reading } from "./reading.ts";
import { newReadId, type OpeningListener, ShardRead } from "./shard-read.ts";

/** How long the catalog and a shard may disagree before the read fails. */
const REFUSAL_TIMEOUT_MS = 30_000;

/** The namespace no longer names the collection that was being opened, so the read must start again. */
export class CollectionChanged extends Error {}

/** A read of all the ranges that was sent to one shard before its `Reading` was made. */
export interface BegunRead {
  readonly shard: SetClient;
  readonly request: ReadRequest;
  /** None if the shard wants the request again, by itself. */
  readonly reply: ReadReply | undefined;
}

export interface Scattering<Result> {
  readonly collection: RoutedCollection;
  readonly ranges: readonly KeyRange[];
  /** What `ranges` were worked out from. A global index may narrow them. */
  readonly filter?: Doc;
  readonly begun?: BegunRead | undefined;
  /** In place of the command's own. */
  readonly variables?: Doc;
  /** What to ask. A shard that is `alone` holds all the ranges, so it can do the work of the merge too. */
  query(alone: boolean): { readonly query: Query; readonly wanted?: number };
  readonly explain?: ReadRequest["explain"];
  /** What to make of the reads once all have opened. */
  results(reads: readonly ShardRead[], alone: boolean): Result;
}

/** The shard key ranges in which the matches of a filter can lie. */
export function rangesFor(
  reading: Reading,
  collection: RoutedCollection,
  filter: Doc,
  variables?: Doc,
): readonly KeyRange[] {
  if (!collection.sharded) return ALL_RANGES;
  const parsed = parseFilter(filter);
  const searched = "path" in parsed ? parsed : withImpliedConditions(parsed, reading.scope(variables));
  return targetRanges(collection, searched, reading.collation);
}

/** With no ranges one shard is still asked, since only a shard checks the hint and bounds. */
function place({ routing }: RoutedCollection, ranges: readonly KeyRange[]): Placement {
  if (ranges === ALL_RANGES) return routing.placement;
  return ranges.length > 0 ? routing.place(ranges) : new Map([[routing.find(LOWEST_KEY).shard, []]]);
}

/** One scattering, from its first requests until every range has a shard that has opened it. */
class Scatter<Result> implements OpeningListener {
  readonly result: Promise<Result>;
  readonly #reading: Reading;
  readonly #scattering: Scattering<Result>;
  readonly #reads: ShardRead[] = [];
  #resolve!: (result: Result) => void;
  #reject!: (error: unknown) => void;
  #alone = false;
  /** The reads of this attempt that have not answered. It never reaches 0 once the scattering has failed. */
  #waiting = 0;
  #attempts = 0;
  #refused: { readonly ranges: KeyRange[]; readonly error: SherdError } | undefined;
  #giveUpAtMs: number | undefined;

  constructor(reading: Reading, scattering: Scattering<Result>) {
    this.#reading = reading;
    this.#scattering = scattering;
    this.result = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      if (scattering.begun) this.#takeOver(scattering.begun);
      else this.#open(scattering.collection, scattering.ranges);
    });
  }

  opened(): void {
    if (--this.#waiting !== 0) return;
    try {
      if (this.#refused === undefined) this.#resolve(this.#scattering.results(this.#reads, this.#alone));
      else this.#routeAgain(this.#refused.ranges, this.#refused.error).catch((error) => this.#fail(error));
    } catch (error) {
      this.#fail(error);
    }
  }

  failed(read: ShardRead, error: unknown): void {
    if (hasCode(error, Code.StaleConfig)) {
      this.#refused = { ranges: (this.#refused?.ranges ?? []).concat(read.request.target.ranges), error };
    } else if (this.#reading.allowsPartialResults && error instanceof SetUnavailableError)
      this.#reading.isPartial = true;
    else {
      this.#fail(error);
      return;
    }
    this.#reads.splice(this.#reads.indexOf(read), 1);
    this.opened();
  }

  #fail(error: unknown): void {
    this.#waiting = -1;
    this.#reject(error);
    for (const read of this.#reads.splice(0)) read.close();
  }

  #takeOver({ shard, request, reply }: BegunRead): void {
    const read = new ShardRead(this.#reading, shard, request, this);
    this.#reads.push(read);
    // A kill before this had nothing to stop.
    this.#reading.operation.budget.check();
    this.#alone = true;
    this.#waiting = 1;
    if (reply === undefined) read.openAlone();
    else read.opened(reply);
  }

  #open(collection: RoutedCollection, ranges: readonly KeyRange[]): void {
    const reading = this.#reading;
    const { freshness, router } = reading;
    const { variables, explain } = this.#scattering;
    const context = variables === undefined ? reading.context : { ...reading.context, variables };
    const { id: collectionId, namespace } = collection.definition;
    const placement = place(collection, ranges);
    const first = this.#reads.length;
    this.#alone = placement.size === 1 && first === 0;
    this.#waiting = placement.size;
    const { query, wanted } = this.#scattering.query(this.#alone);
    for (const [name, owned] of placement) {
      const target = { collectionId, namespace, ranges: owned };
      const request = { readId: newReadId(), target, freshness, context, query, wanted, explain };
      this.#reads.push(new ShardRead(reading, router.shards.get(name), request, this));
    }
    if (reading.snapshot === undefined) {
      this.#send(first);
      return;
    }
    reading.operation.transaction?.use(collection.definition);
    reading.snapshot.join(placement.keys(), reading.deadline).then(
      () => (this.#reads[first]?.isClosed ? this.#fail(operationKilled()) : this.#send(first)),
      (error) => this.#fail(error),
    );
  }

  #send(first: number): void {
    for (let i = first; i < this.#reads.length; i++) this.#reads[i].open();
  }

  async #routeAgain(ranges: KeyRange[], refusal: SherdError): Promise<void> {
    const { catalog, clock } = this.#reading.router;
    const { id, namespace } = this.#scattering.collection.definition;
    this.#refused = undefined;
    this.#giveUpAtMs ??= clock.now() + REFUSAL_TIMEOUT_MS;
    if (clock.now() >= this.#giveUpAtMs) throw refusal;
    await catalog.afterRefusal(this.#attempts++);
    await this.#reading.budget.pause();
    const current = catalog.view.collection(namespace);
    if (current?.definition.id !== id) throw new CollectionChanged();
    this.#open(
      current,
      ranges.sort((a, b) => compareKeys(a.min, b.min)),
    );
  }
}

/** Opens a read on the owners of the ranges. Ranges that a shard refuses, and only those, are routed again. */
export function scatter<Result>(reading: Reading, scattering: Scattering<Result>): Promise<Result> {
  const { collection, filter, ranges, begun } = scattering;
  const lookUp = filter && begun === undefined ? entryLookUp(reading, collection, filter, ranges) : undefined;
  if (lookUp === undefined) return new Scatter(reading, scattering).result;
  return new Scatter(reading, {
    collection: lookUp.entries,
    ranges: lookUp.ranges,
    query: () => ({ query: lookUp.query }),
    results: ([read]): Doc | undefined => read.documents[0],
  }).result.then((entry) => {
    // A routing table follows the catalog only while it is the collection's.
    if (reading.router.catalog.view.routing(collection.definition.id) !== collection.routing)
      throw new CollectionChanged();
    return new Scatter(reading, { ...scattering, ranges: lookUp.narrow(entry) }).result;
  });
}
