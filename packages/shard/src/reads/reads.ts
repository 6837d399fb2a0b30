// The read path, from a command to its last batch. A router does steps 1, 2 and 7 (router/src/execution/reads).
//
// 1. The router works out which ranges of the shard key can hold a match, and asks their owners (scatter.ts). A find
//    that needs one shard asks before it has made any state for a cursor (first-request.ts).
// 2. The reads that are ready in one turn of the router share a request to each shard (shared-reads.ts there,
//    shared-openings.ts here). One that would hold up the others is asked for again, by itself.
// 3. The member checks that it may answer and is fresh enough (serve-reads.ts), and that it owns the ranges (`open`
//    below). If it does not, the router catches up with the catalog and routes those ranges again.
// 4. The query is divided into a request for a plan and the stages that follow (prepare-query.ts). A plan is chosen
//    by its cost, or comes from the cache (../search/plan-choice.ts). A find by equalities that has run before skips
//    this step, and runs the nodes that were kept for its shape (prepared-finds.ts).
// 5. An `OpenRead` runs the plan's nodes (../search/search.ts) and the stages (execution.ts), a batch at a time. Each
//    batch is tried on the main thread, and one that turns out long is made again by a worker (job.ts).
// 6. A read that has more stays here under its id. It holds its position, and a snapshot only if its data is about to
//    leave the store. It ends with its last batch, when the router closes it, or when the router stops naming it.
// 7. The router merges what the shards give, runs the stages that need all of it, and keeps the client's cursor.
//
// Each document of a range is given once, wherever the range moves meanwhile. If the member fails before the first
// reply, the router opens the read on another one. After that, the failure reaches the client.
import {
  Code,
  compareKeys,
  type Doc,
  joinDocuments,
  operationKilled,
  SherdError,
  splitDocuments,
} from "@sherd/document";
import {
  type FindQuery,
  KEEP_READS_MS,
  type KeyRange,
  type ReadExplanation,
  type ReadReply,
  type ReadRequest,
  type RepeatedRead,
} from "@sherd/protocol";
import { type NodeCounts, summarisePlan } from "@sherd/query";
import { type Reader, WorkerPool } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import type { Shard } from "../member/shard.ts";
import { documentsExaminedBy, keysExaminedBy } from "../search/search.ts";
import { explainRead, explainRecordedCount, RECORDED_COUNT } from "./explain-read.ts";
import { READ_PARALLELISM } from "./job-runner.ts";
import { NO_DOCUMENTS, OpenRead, type ReadServices } from "./open-read.ts";
import type { PastSource } from "./past-reads.ts";
import { preparedFind, prepareLike } from "./prepared-finds.ts";
import { withSmallSample } from "./small-sample.ts";
import { Snapshots } from "./snapshots.ts";

const MAX_OPEN_READS = 50_000;
const FORGOTTEN_AFTER_MS = 5 * KEEP_READS_MS;
/** Threads beyond those that one read can take, so that a long one does not hold up all others. */
const SPARE_THREADS = 2;
const ALL = Number.POSITIVE_INFINITY;
const BUSY = Number.POSITIVE_INFINITY;

/** What reads need of their member. */
export type ReadingShard = Pick<
  Shard,
  "options" | "network" | "clock" | "store" | "replica" | "collections" | "indexUsage" | "onLayoutChange"
>;

interface Entry {
  readonly read: OpenRead;
  /** When a router last named it; `BUSY` while a batch is being made. */
  heardMs: number;
}

/** A count of everything in whole chunks, from their recorded sizes. */
function recordedCount(collection: Collection, ranges: readonly KeyRange[]): number | undefined {
  let count = 0;
  for (const range of ranges) {
    for (const { min, max, documents } of collection.ranges.overlapping(range)) {
      if (compareKeys(min, range.min) < 0 || compareKeys(max, range.max) > 0) return undefined;
      count += documents;
    }
  }
  return count;
}

/** The reads of one member. */
export class Reads {
  readonly #shard: ReadingShard;
  readonly #snapshots: Snapshots;
  readonly #services: ReadServices;
  readonly #open = new Map<number, Entry>();
  readonly #stopTimer: () => void;

  constructor(shard: ReadingShard) {
    this.#shard = shard;
    this.#snapshots = new Snapshots(shard.store);
    const { store, clock, indexUsage, options } = shard;
    const pool: ReadServices["pool"] = new WorkerPool({
      workerFile: options.workerFile,
      threads: READ_PARALLELISM + SPARE_THREADS,
    });
    this.#services = { store, pool, clock, indexUsage };
    this.#stopTimer = clock.every(KEEP_READS_MS, () => this.#closeForgotten());
    shard.onLayoutChange.add({
      before: () => this.#snapshots.beginChange(),
      after: () => {
        for (const { read } of this.#open.values())
          read.reviewLayout(shard.collections.get(read.request.target.collectionId));
        this.#snapshots.endChange();
      },
    });
  }

  open(request: ReadRequest, deadline: number, past?: PastSource): ReadReply | Promise<ReadReply> {
    const { target, query, wanted = ALL, explain } = request;
    const collection = past?.collection ?? this.#shard.collections.resolve(target);
    const reader = past?.view.reader ?? this.#snapshots.reader;
    const answer =
      query.kind === "find" ? this.#runPrepared(collection, request, query.filter, target.ranges, reader) : undefined;
    if (answer !== undefined) return answer;
    if (this.#open.size >= MAX_OPEN_READS) {
      throw new SherdError(Code.TemporarilyUnavailable, `this shard has ${MAX_OPEN_READS} open cursors; close some`);
    }
    // A router sends a request again if it lost the reply.
    this.close(request.readId);
    const sampling = past ? query : withSmallSample(query, collection);
    const read = new OpenRead(
      sampling === query ? request : { ...request, query: sampling },
      collection,
      past?.view ?? this.#snapshots,
      this.#services,
    );
    const { ofCount } = read.prepared;
    const count = ofCount && !past && wanted > 0 ? recordedCount(collection, target.ranges) : undefined;
    if (ofCount && count !== undefined) {
      const explanation = explain && explainRecordedCount(count, this.#shard.network.address);
      return this.#replyOf(joinDocuments(ofCount(count)), true, RECORDED_COUNT, [], explanation);
    }
    if (past !== undefined) read.pin();
    if (explain === "plan") {
      read.settlePlan();
      read.close();
    }
    const reply = this.#nextBatch(read, wanted, deadline);
    if (read.done) prepareLike(read, collection, this.#snapshots.reader);
    return reply;
  }

  /** Opens a find that is like another but for its id, filter and ranges. */
  openLike(like: ReadRequest, [readId, filter, own]: RepeatedRead, deadline: number): ReadReply | Promise<ReadReply> {
    const { collectionId, namespace } = like.target;
    const target = own === undefined ? like.target : { collectionId, namespace, ranges: own };
    return (
      this.#runPrepared(this.#shard.collections.resolve(target), like, filter, target.ranges, this.#snapshots.reader) ??
      this.open({ ...like, readId, target, query: { ...(like.query as FindQuery), filter } }, deadline)
    );
  }

  continue(readId: number, wanted: number | undefined, deadline: number): ReadReply | Promise<ReadReply> {
    const entry = this.#open.get(readId);
    if (entry === undefined)
      throw new SherdError(Code.CursorNotFound, `${this.#shard.options.name} no longer has its part of the cursor`);
    if (entry.heardMs === BUSY) throw new SherdError(Code.CursorInUse, "the cursor is already making a batch");
    return this.#nextBatch(entry.read, wanted ?? ALL, deadline);
  }

  keep(readIds: readonly number[]): void {
    for (const readId of readIds) {
      const entry = this.#open.get(readId);
      if (entry !== undefined) entry.heardMs = Math.max(entry.heardMs, this.#shard.clock.now());
    }
  }

  close(readId: number): void {
    const entry = this.#open.get(readId);
    if (entry !== undefined) this.#end(entry.read);
  }

  async stop(): Promise<void> {
    this.#stopTimer();
    const closing = this.#services.pool.close();
    for (const { read } of this.#open.values()) this.#end(read);
    await closing;
  }

  #runPrepared(
    collection: Collection,
    like: ReadRequest,
    filter: Doc,
    ranges: readonly KeyRange[],
    reader: Reader,
  ): ReadReply | undefined {
    const prepared = preparedFind(collection, like, filter);
    const documents = prepared?.run(filter.values, ranges, reader);
    if (prepared === undefined || documents === undefined) return undefined;
    this.#shard.indexUsage.notePlan(collection.id, prepared.candidate);
    return this.#replyOf(documents, true, prepared.summary, prepared.search.counts, undefined);
  }

  #replyOf(
    documents: Buffer,
    done: boolean,
    plan: string,
    counts: readonly NodeCounts[],
    explanation: ReadExplanation | undefined,
  ): ReadReply {
    return {
      documents,
      restAt: done ? undefined : this.#shard.network.address,
      time: this.#shard.replica.appliedTime,
      plan,
      keysExamined: keysExaminedBy(counts),
      documentsExamined: documentsExaminedBy(counts),
      explanation,
    };
  }

  #nextBatch(read: OpenRead, wanted: number, deadline: number): ReadReply | Promise<ReadReply> {
    let documents: Buffer | Promise<Buffer>;
    try {
      documents = wanted === 0 ? NO_DOCUMENTS : read.next(wanted, deadline);
    } catch (error) {
      this.#end(read);
      throw error;
    }
    if (!(documents instanceof Promise)) return this.#reply(read, documents);
    const entry = { read, heardMs: BUSY };
    this.#open.set(read.request.readId, entry);
    return documents.then(
      (made) => {
        if (this.#open.get(read.request.readId) === entry) return this.#reply(read, made);
        read.close();
        throw operationKilled();
      },
      (error) => {
        this.#end(read);
        throw error;
      },
    );
  }

  #reply(read: OpenRead, documents: Buffer): ReadReply {
    const { done, request } = read;
    if (done) this.#end(read);
    else this.#open.set(request.readId, { read, heardMs: this.#shard.clock.now() });
    if (request.explain) read.returned += splitDocuments(documents).length;
    const explanation = request.explain && explainRead(read, this.#shard.network.address);
    return this.#replyOf(documents, done, summarisePlan(read.choice.candidate.plan), read.counts ?? [], explanation);
  }

  #end(read: OpenRead): void {
    read.close();
    if (this.#open.get(read.request.readId)?.read === read) this.#open.delete(read.request.readId);
  }

  #closeForgotten(): void {
    for (const { read, heardMs } of this.#open.values())
      if (this.#shard.clock.now() - heardMs >= FORGOTTEN_AFTER_MS) this.#end(read);
  }
}
