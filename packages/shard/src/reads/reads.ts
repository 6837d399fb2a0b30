import { Code, compareKeys, Doc, integer, operationKilled, SherdError, splitDocuments } from "@sherd/document";
import {
  type CountQuery,
  type GetReply,
  type GetRequest,
  KEEP_READS_MS,
  type KeyRange,
  type ReadReply,
  type ReadRequest,
} from "@sherd/protocol";
import { summarisePlan } from "@sherd/query";
import { documentKey, WorkerPool } from "@sherd/storage";
import type { Collection } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Shard } from "../member/shard.ts";
import { explainRead } from "./explain-read.ts";
import { READ_PARALLELISM } from "./job-runner.ts";
import { NO_DOCUMENTS, OpenRead, type ReadServices } from "./open-read.ts";
import { Snapshots } from "./snapshots.ts";

const MAX_OPEN_READS = 50_000;
const MAX_GET_BYTES = 1024 * 1024;
const FORGOTTEN_AFTER_MS = 5 * KEEP_READS_MS;
/** Threads beyond those that one read can take, so that a long one does not hold up all others. */
const SPARE_THREADS = 2;
const ALL = Number.POSITIVE_INFINITY;
const BUSY = Number.POSITIVE_INFINITY;

interface Entry {
  readonly read: OpenRead;
  /** When a router last named it; `BUSY` while a batch is being made. */
  heardMs: number;
}

/** A count of everything in whole chunks, from their recorded sizes. */
function recordedCount(
  collection: Collection,
  ranges: readonly KeyRange[],
  { filter, hint }: CountQuery,
): number | undefined {
  if (!filter.isEmpty || hint !== undefined) return undefined;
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
  readonly #shard: Shard;
  readonly #snapshots: Snapshots;
  readonly #services: ReadServices;
  readonly #open = new Map<number, Entry>();
  readonly #timer = setInterval(() => this.#closeForgotten(), KEEP_READS_MS).unref();

  constructor(shard: Shard) {
    this.#shard = shard;
    this.#snapshots = new Snapshots(shard.store);
    const { store, clock, indexUsage, options } = shard;
    const pool: ReadServices["pool"] = new WorkerPool({
      workerFile: options.workerFile,
      threads: READ_PARALLELISM + SPARE_THREADS,
    });
    this.#services = { store, pool, clock, indexUsage };
    shard.onLayoutChange.add({
      before: () => this.#snapshots.beginChange(),
      after: () => {
        for (const { read } of this.#open.values())
          read.reviewLayout(shard.collections.get(read.request.target.collectionId));
        this.#snapshots.endChange();
      },
    });
  }

  get({ collectionId, namespace, locators }: GetRequest): GetReply {
    const collection = this.#shard.collections.get(collectionId);
    const ranges = collection?.definition.namespace === namespace ? collection.ranges : undefined;
    const documents: (Buffer | null | false)[] = [];
    for (let bytes = 0; documents.length < locators.length && bytes < MAX_GET_BYTES; ) {
      const locator = locators[documents.length];
      const range = ranges?.find(locator);
      const isOwned = range !== undefined && range.state !== RangeState.Incoming;
      const document = isOwned && (this.#snapshots.reader.get(documentKey(collectionId, locator)) ?? null);
      if (document) bytes += document.length;
      documents.push(document);
    }
    return { documents, time: this.#shard.replica.appliedTime };
  }

  open(request: ReadRequest, deadline: number): ReadReply | Promise<ReadReply> {
    const { target, query, wanted = ALL, explain } = request;
    const collection = this.#shard.collections.resolve(target);
    const count = query.kind === "count" && !explain ? recordedCount(collection, target.ranges, query) : undefined;
    if (count !== undefined)
      return { documents: Doc.of({ n: integer(count) }).bson, time: this.#shard.replica.appliedTime };
    if (this.#open.size >= MAX_OPEN_READS) {
      throw new SherdError(Code.TemporarilyUnavailable, `this shard has ${MAX_OPEN_READS} open cursors; close some`);
    }
    // A router sends a request again if it lost the reply.
    this.close(request.readId);
    const read = new OpenRead(request, collection, this.#snapshots, this.#services);
    if (explain === "plan") {
      read.settlePlan();
      read.close();
    }
    return this.#nextBatch(read, wanted, deadline);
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
      if (entry !== undefined) entry.heardMs = Math.max(entry.heardMs, Date.now());
    }
  }

  close(readId: number): void {
    const entry = this.#open.get(readId);
    if (entry !== undefined) this.#end(entry.read);
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    const closing = this.#services.pool.close();
    for (const { read } of this.#open.values()) this.#end(read);
    await closing;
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
    const { replica, network } = this.#shard;
    const { done, request } = read;
    if (done) this.#end(read);
    else this.#open.set(request.readId, { read, heardMs: Date.now() });
    if (request.explain) read.returned += splitDocuments(documents).length;
    const { keysExamined, documentsExamined } = read;
    return {
      documents,
      restAt: done ? undefined : network.address,
      time: replica.appliedTime,
      plan: summarisePlan(read.choice.candidate.plan),
      keysExamined,
      documentsExamined,
      explanation: request.explain && explainRead(read, network.address),
    };
  }

  #end(read: OpenRead): void {
    read.close();
    if (this.#open.get(read.request.readId)?.read === read) this.#open.delete(read.request.readId);
  }

  #closeForgotten(): void {
    for (const { read, heardMs } of this.#open.values())
      if (Date.now() - heardMs >= FORGOTTEN_AFTER_MS) this.#end(read);
  }
}
