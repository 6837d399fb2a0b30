import { randomInt } from "node:crypto";
import { type Doc, operationKilled, splitDocuments } from "@sherd/document";
import {
  CLOSE_READ,
  CONTINUE_READ,
  FROM_PRIMARY,
  OPEN_READ,
  type ReadExplanation,
  type ReadReply,
  type ReadRequest,
} from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import type { Reading } from "./reading.ts";
import { type SharedRead, sharedReads } from "./shared-reads.ts";

/** How long a read that may leave out a shard looks for a member of it. */
const PARTIAL_SELECTION_MS = 1000;

/** Routers start far apart, so their ids do not meet on a shard. */
let lastReadId = randomInt(2 ** 47) * 32;

export function newReadId(): number {
  return ++lastReadId;
}

/** Hears once how the opening of a read has ended. */
export interface OpeningListener {
  opened(): void;
  failed(read: ShardRead, error: unknown): void;
}

function sizeOf({ query }: ReadRequest): number {
  return query.kind === "pipeline"
    ? query.stages.reduce((sum, stage) => sum + stage.sizeBytes, 0)
    : query.filter.sizeBytes;
}

/** One shard's part of a read. It can be iterated once. */
export class ShardRead implements AsyncIterable<Doc[]>, SharedRead {
  readonly request: ReadRequest;
  readonly shard: SetClient;
  /** What has arrived and has not been given yet. */
  documents: Doc[] = [];
  /** The member that holds more. */
  restAt: string | undefined;
  /** The shard has ended it, or has been told to. */
  isClosed = false;
  received = 0;
  plan: string | undefined;
  keysExamined = 0;
  documentsExamined = 0;
  /** From the start of the command to the last reply; kept only with an explanation. */
  elapsedMs = 0;
  explanation: ReadExplanation | undefined;
  readonly #reading: Reading;
  /** Until the opening has ended. */
  #listener: OpeningListener | undefined;

  constructor(reading: Reading, shard: SetClient, request: ReadRequest, listener: OpeningListener) {
    this.#reading = reading;
    this.shard = shard;
    this.request = request;
    this.#listener = listener;
    reading.shardReads.push(this);
  }

  get id(): number {
    return this.request.readId;
  }

  open(): void {
    const reading = this.#reading;
    const isPlain = this.request.freshness === FROM_PRIMARY && reading.operation.maxTimeMs === 0;
    if (isPlain && !reading.allowsPartialResults && reading.snapshot === undefined)
      sharedReads(reading.router, this.shard).add(this, sizeOf(this.request));
    else this.openAlone();
  }

  openAlone(): void {
    if (this.isClosed) return;
    const { deadline, preference, allowsPartialResults, snapshot } = this.#reading;
    const selectionTimeoutMs = allowsPartialResults ? PARTIAL_SELECTION_MS : undefined;
    const options = { deadline, idempotent: true, preference, selectionTimeoutMs };
    const opening =
      snapshot?.openRead(this.shard.name, this.request, options) ?? this.shard.call(OPEN_READ, this.request, options);
    opening.then(
      (reply) => this.opened(reply),
      (error) => this.failed(error),
    );
  }

  opened(reply: ReadReply): void {
    const listener = this.#listener;
    this.#listener = undefined;
    this.#accept(reply);
    listener?.opened();
  }

  failed(error: unknown): void {
    const listener = this.#listener;
    this.#listener = undefined;
    this.close();
    listener?.failed(this, error);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Doc[]> {
    const reading = this.#reading;
    try {
      for (;;) {
        if (this.documents.length > 0) yield this.documents.splice(0);
        if (this.restAt === undefined) return;
        await reading.budget.pause();
        const request = { readId: this.id, wanted: reading.wanted };
        this.#accept(await this.shard.callMember(this.restAt, CONTINUE_READ, request, reading.deadline));
      }
    } finally {
      this.close();
    }
  }

  /** Also stops work that the shard is doing for it. */
  close(): void {
    if (this.isClosed) return;
    this.#end();
    const addresses = this.restAt ? [this.restAt] : this.shard.members.map(({ address }) => address);
    for (const address of addresses) this.#reading.router.options.network.send(address, CLOSE_READ, this.id);
    if (this.#listener !== undefined) this.failed(operationKilled());
  }

  #end(): void {
    const { router, shardReads } = this.#reading;
    this.isClosed = true;
    const last = shardReads.pop() as ShardRead;
    if (last !== this) shardReads[shardReads.indexOf(this)] = last;
    if (this.restAt !== undefined) router.cursors.shardReads.delete(this);
  }

  #accept(reply: ReadReply): void {
    const { documents, restAt, time, explanation, plan, keysExamined = 0, documentsExamined = 0 } = reply;
    const { operation, router } = this.#reading;
    operation.observe(time);
    operation.noteSearch(
      this.shard.name,
      plan,
      keysExamined - this.keysExamined,
      documentsExamined - this.documentsExamined,
    );
    this.documents = splitDocuments(documents);
    this.received += this.documents.length;
    this.keysExamined = keysExamined;
    this.documentsExamined = documentsExamined;
    this.plan = plan;
    this.explanation = explanation;
    if (explanation !== undefined) this.elapsedMs = router.clock.now() - operation.startedAt;
    if (!this.isClosed && restAt === undefined) this.#end();
    else if (!this.isClosed) router.cursors.shardReads.add(this);
    this.restAt = restAt;
  }
}
