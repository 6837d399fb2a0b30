// A tailable cursor: it stays open at the end of a capped collection, and gives what is inserted later.
import {
  Code,
  type Doc,
  equals,
  hasCode,
  LOWEST_KEY,
  notSupported,
  operationKilled,
  SherdError,
  splitDocuments,
} from "@sherd/document";
import { ALL_RANGES, type CollectionDefinition, kindOf, TAIL, type TailReply, type TailRequest } from "@sherd/protocol";
import { Cursor, type CursorReading } from "../operations/cursor.ts";
import type { Operation } from "../operations/operation.ts";
import { firstBatchReply, singleBatchReply } from "./cursor-replies.ts";
import type { FindArguments } from "./find-arguments.ts";
import type { Reading } from "./reading.ts";
import { startReading } from "./source.ts";

/** A longer wait is made of several calls, between which the router sees whether it was killed or must stop. */
const LONGEST_CALL_MS = 500;
const MAX_WANTED = 2 ** 20;

class Tail implements CursorReading, AsyncIterable<Doc[]> {
  readonly isPartial = false;
  readonly #reading: Reading;
  readonly #definition: CollectionDefinition;
  #request: TailRequest;
  #operation: Operation;
  #skip: number;
  #waitUntilMs = 0;
  #isClosed = false;

  /** `reading` only lends its settings: a tail has no time limit across its commands. */
  constructor(reading: Reading, definition: CollectionDefinition, { query, batchSize }: FindArguments) {
    const { freshness, context } = reading;
    const target = { collectionId: definition.id, namespace: definition.namespace, ranges: ALL_RANGES };
    this.#reading = reading;
    this.#definition = definition;
    this.#operation = reading.operation;
    this.#skip = query.skip ?? 0;
    const wanted = Math.min(batchSize, MAX_WANTED);
    this.#request = {
      target,
      freshness,
      context,
      filter: query.filter,
      projection: query.projection,
      wanted,
      waitMs: 0,
    };
  }

  get hasPosition(): boolean {
    return this.#request.position !== undefined;
  }

  resume(operation: Operation, batchSize: number | undefined, waitMs: number): void {
    this.#operation = operation;
    this.#request = { ...this.#request, wanted: Math.min(batchSize ?? MAX_WANTED, MAX_WANTED) };
    this.#waitUntilMs = operation.router.clock.now() + waitMs;
  }

  pause(): void {}

  close(): void {
    this.#isClosed = true;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Doc[]> {
    for (;;) {
      const { router } = this.#operation;
      const waitMs = Math.min(Math.max(this.#waitUntilMs - router.clock.now(), 0), LONGEST_CALL_MS);
      const { documents, position, time } = await this.#call(waitMs);
      this.#operation.observe(time);
      // Whichever member is asked next must have the position.
      const { freshness } = this.#request;
      this.#request = { ...this.#request, position, freshness: { ...freshness, afterTime: time } };
      const found = splitDocuments(documents);
      const batch = found.slice(this.#skip);
      this.#skip -= found.length - batch.length;
      if (batch.length > 0 || (found.length === 0 && router.clock.now() >= this.#waitUntilMs)) yield batch;
      else if (router.topology.isDraining) throw router.topology.shutdownError();
    }
  }

  async #call(waitMs: number): Promise<TailReply> {
    const { router, budget, deadline } = this.#operation;
    const { id, namespace } = this.#definition;
    const options = { deadline, idempotent: true, preference: this.#reading.preference };
    for (let attempt = 0; ; attempt++) {
      if (this.#isClosed) throw operationKilled();
      budget.check();
      const collection = router.catalog.view.collection(namespace);
      if (collection?.definition.id !== id)
        throw new SherdError(Code.QueryPlanKilled, `${namespace} was dropped or renamed while it was read`);
      try {
        const shard = router.shards.get(collection.routing.find(LOWEST_KEY).shard);
        return await shard.call(TAIL, { ...this.#request, waitMs }, options);
      } catch (error) {
        if (!hasCode(error, Code.StaleConfig)) throw error;
        await router.catalog.afterRefusal(attempt);
      }
    }
  }
}

function checkTailable({ query, singleBatch }: FindArguments): void {
  const { sort, hint } = query;
  const direction = typeof hint === "object" ? hint.get("$natural") : undefined;
  if (sort !== undefined || equals(direction, -1))
    throw new SherdError(Code.BadValue, "a tailable cursor can have no sort but {$natural: 1}");
  if (singleBatch) throw new SherdError(Code.BadValue, "a tailable cursor cannot have singleBatch");
  const stray = (["min", "max", "returnKey", "showRecordId"] as const).find((name) => query[name]);
  if (stray || (hint !== undefined && direction === undefined))
    throw notSupported(`A tailable cursor with ${stray ?? "the hint of an index"}`);
}

export function findTail(
  operation: Operation,
  namespace: string,
  args: FindArguments,
  awaitsData: boolean,
): Promise<Doc> {
  checkTailable(args);
  return startReading(operation, namespace, args, async (reading, { collection, view, virtual }) => {
    const definition = collection?.definition;
    if (view || (definition && kindOf(definition)?.type === "timeseries"))
      throw new SherdError(Code.InvalidPipelineOperator, `${namespace} cannot be tailed`);
    if (definition === undefined && !virtual) return singleBatchReply(namespace, []);
    if (definition?.kind?.name !== "capped")
      throw new SherdError(Code.BadValue, `tailable cursor requested on non capped collection ${namespace}`);
    const tail = new Tail(reading, definition, args);
    const { limit, noTimeout, batchSize } = args;
    const cursor = new Cursor(operation, namespace, tail, {
      reading: tail,
      limit,
      noTimeout,
      isOpenEnded: true,
      awaitsData,
    });
    const batch = await cursor.take(batchSize);
    // As in MongoDB, a tail of an empty collection ends at once.
    return firstBatchReply(operation, cursor, batch, cursor.isExhausted || (batchSize > 0 && !tail.hasPosition));
  });
}
