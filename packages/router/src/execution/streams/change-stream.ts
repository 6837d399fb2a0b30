// A change stream, as its router runs it. The shards' side is in shard/src/streams.
//
// 1. Every change has a position: its time, and then what tells it from the others of that time. A commit across shards
//    has one time on all of them. The positions order the cluster's changes, and are the resume tokens.
// 2. A shard's time is closed once no change can still take effect by then: it is final, and every transaction that was
//    prepared by then has its outcome. A shard gives its events up to its closed time, after the stream's stages.
// 3. The router gives an event once every shard has passed it, and asks the idle ones to close its time (merged-feeds.ts).
// 4. Changes to definitions lie in one shard's history each (config/src/definitions/announce.ts). Migrations leave no note.
//
// Shards keep nothing for a stream, and the router only its position and a few events that it can read again. So a stream
// goes on through a failover, and can be resumed on any router.
import { Doc, operationKilled, SherdError, toSherdError, type Value } from "@sherd/document";
import {
  type ClusterTime,
  invalidatePosition,
  type ShardEvent,
  type StreamPosition,
  timeOfPosition,
  toTimestamp,
  wallTimeOf,
} from "@sherd/protocol";
import type { CancelTimer } from "@sherd/runtime";
import type { CursorReading } from "../operations/cursor.ts";
import type { Operation } from "../operations/operation.ts";
import type { MergedFeeds } from "./merged-feeds.ts";
import { splitEvent } from "./split-event.ts";

const MAX_BATCH_BYTES = 2 * 1024 * 1024;
/** A longer wait is made of several, between which the router sees whether it must stop. */
const LONGEST_WAIT_MS = 500;
/** An idle stream asks its shards to move its token on at most this often, times the number of commands that wait. */
const LEVEL_PACE_MS = 10;
const FIRST_WAIT_MS = 1000;
/** A stream whose client stays away for this long frees the events that it has read ahead. */
const IDLE_MS = 2000;
/** After these a driver opens the stream again from its last token. */
const RESUMABLE = [6, 7, 63, 89, 91, 133, 150, 189, 234, 262, 9001, 10107, 11600, 11602, 13388, 13435, 13436];

export interface StreamOptions {
  readonly runStages: (event: Doc) => Doc | undefined;
  readonly splitsLargeEvents: boolean;
  /** What the client has had already. The feeds start a little before it if it is a part of an event. */
  readonly after: StreamPosition;
  /** The first batch waits for an event only until every shard has passed this time. */
  readonly openedAt: ClusterTime;
}

function tokenOf(position: StreamPosition): Doc {
  return Doc.of({ _data: position });
}

export class ChangeStream implements CursorReading, AsyncIterable<Doc[]> {
  readonly isPartial = false;
  readonly #feeds: MergedFeeds;
  readonly #options: StreamOptions;
  #operation: Operation;
  #wanted: number;
  #waitUntilMs: number;
  #isFirstBatch = true;
  #levelledAtMs = 0;
  /** The last event of the last pull. If a batch ends before it, the cursor still holds the rest. */
  #lastPulled: Value | undefined;
  /** That of the `invalidate`. */
  #endPosition: StreamPosition | undefined;
  #isClosed = false;
  #cancelRewind: CancelTimer | undefined;

  constructor(operation: Operation, feeds: MergedFeeds, batchSize: number, options: StreamOptions) {
    this.#operation = operation;
    this.#feeds = feeds;
    this.#wanted = batchSize;
    this.#options = options;
    this.#waitUntilMs = operation.router.clock.monotonicMs() + FIRST_WAIT_MS;
  }

  resume(operation: Operation, batchSize: number | undefined, waitMs: number): void {
    this.#cancelRewind?.();
    this.#isFirstBatch = false;
    this.#operation = operation;
    this.#wanted = batchSize ?? Number.POSITIVE_INFINITY;
    this.#waitUntilMs = operation.router.clock.monotonicMs() + waitMs;
    operation.budget.onKill(() => this.#feeds.onNews());
  }

  pause(): void {
    if (!this.#isClosed) this.#cancelRewind = this.#operation.router.clock.after(IDLE_MS, () => this.#feeds.rewind());
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelRewind?.();
    this.#feeds.close();
  }

  resumeToken(batch: readonly Doc[]): Value {
    const last = batch.at(-1)?.get("_id") as Doc | undefined;
    if (last !== undefined && last.get("_data") !== this.#lastPulled) return last;
    const position = this.#endPosition ?? this.#feeds.position;
    return tokenOf([position, this.#options.after].sort()[1]);
  }

  labelled(thrown: unknown): unknown {
    const { code, message, details = Doc.EMPTY } = toSherdError(thrown);
    if (!RESUMABLE.includes(code)) return thrown;
    return new SherdError(code, message, details.with("errorLabels", ["ResumableChangeStreamError"]));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Doc[]> {
    while (this.#endPosition === undefined) {
      const batch = await this.#pull();
      this.#lastPulled = (batch.at(-1)?.get("_id") as Doc | undefined)?.get("_data");
      this.#operation.observe(timeOfPosition(this.#feeds.position));
      yield batch;
    }
  }

  async #pull(): Promise<Doc[]> {
    const feeds = this.#feeds;
    const { router, budget, deadline } = this.#operation;
    const batch: Doc[] = [];
    for (let sizeBytes = 0; batch.length < this.#wanted && sizeBytes < MAX_BATCH_BYTES && !this.#endPosition; ) {
      if (this.#isClosed) throw operationKilled();
      const event = this.#take(batch.length > 0);
      if (event !== undefined) {
        for (const document of this.#documentsOf(
          event,
          event.needsLookup ? await this.#lookUp(event) : event.document,
        )) {
          batch.push(document);
          sizeBytes += document.sizeBytes;
        }
        continue;
      }
      if (batch.length > 0) break;
      const leftMs = this.#waitUntilMs - router.clock.monotonicMs();
      if (this.#isFirstBatch && feeds.level(this.#options.openedAt)) break;
      if (leftMs <= 0) {
        this.#levelIfDue();
        break;
      }
      await feeds.nextNews(Math.min(leftMs, LONGEST_WAIT_MS, deadline - router.clock.now()));
      budget.check();
      if (router.topology.isDraining) throw router.topology.shutdownError();
    }
    return batch;
  }

  /** Otherwise an idle shard would keep the token so old that a busy one's history no longer reaches it. */
  #levelIfDue(): void {
    const { clock, operations } = this.#operation.router;
    const nowMs = clock.monotonicMs();
    if (nowMs - this.#levelledAtMs < operations.size * LEVEL_PACE_MS) return;
    this.#levelledAtMs = nowMs;
    this.#feeds.level();
  }

  /** A failure waits for the next batch if this one has events. */
  #take(hasEvents: boolean): ShardEvent | undefined {
    try {
      return this.#feeds.take();
    } catch (error) {
      if (hasEvents) return undefined;
      throw error;
    }
  }

  #documentsOf({ position, endsStream }: ShardEvent, document: Doc | undefined): Doc[] {
    const { runStages, splitsLargeEvents, after } = this.#options;
    const documents = document === undefined ? [] : splitsLargeEvents ? splitEvent(document, position) : [document];
    if (endsStream && invalidatePosition(position) > after) {
      this.#endPosition = invalidatePosition(position);
      const clusterTime = toTimestamp(timeOfPosition(position));
      const wallTime = wallTimeOf(timeOfPosition(position));
      const invalidate = runStages(
        Doc.of({ _id: tokenOf(this.#endPosition), operationType: "invalidate", clusterTime, wallTime }),
      );
      if (invalidate !== undefined) documents.push(invalidate);
    }
    return position > after
      ? documents
      : documents.filter((each) => String((each.get("_id") as Doc).get("_data")) > after);
  }

  /** Finds the present form of an updated document that has left its shard, or has been deleted. */
  async #lookUp({ document }: ShardEvent): Promise<Doc | undefined> {
    const event = document as Doc;
    const [db, coll] = (event.get("ns") as Doc).values as string[];
    const key = event.get("documentKey") as Doc;
    const moved = (event.get("updateDescription") as Doc).get("updatedFields") as Doc;
    const filter = Doc.fromEntries(key.entries().map(([path, $eq]) => [path, Doc.of({ $eq: moved.get(path) ?? $eq })]));
    const find = Doc.of({ find: coll, filter, limit: 1, collation: Doc.of({ locale: "simple" }), $db: db });
    const { router, connection } = this.#operation;
    const [found] = ((await router.run(connection, find)).get("cursor") as Doc).get("firstBatch") as Doc[];
    return this.#options.runStages(event.with("fullDocument", found ?? null));
  }
}
