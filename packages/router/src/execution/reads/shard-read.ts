import { randomInt } from "node:crypto";
import { type Doc, splitDocuments } from "@sherd/document";
import {
  CLOSE_READ,
  CONTINUE_READ,
  OPEN_READ,
  type ReadExplanation,
  type ReadReply,
  type ReadRequest,
} from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import type { Reading } from "./reading.ts";

/** How long a read that may leave out a shard looks for a member of it. */
const PARTIAL_SELECTION_MS = 1000;

/** Routers start far apart, so their ids do not meet on a shard. */
let lastReadId = randomInt(2 ** 47) * 32;

/** One shard's part of a read. It can be iterated once. */
export class ShardRead implements AsyncIterable<Doc[]> {
  readonly id: number = ++lastReadId;
  readonly shard: SetClient;
  /** What has arrived and has not been given yet. */
  documents: Doc[] = [];
  /** The member that holds more. */
  restAt: string | undefined;
  received = 0;
  keysExamined = 0;
  documentsExamined = 0;
  /** From the start of the command to the last reply; kept only with an explanation. */
  elapsedMs = 0;
  explanation: ReadExplanation | undefined;
  readonly #reading: Reading;

  constructor(reading: Reading, shard: SetClient) {
    this.#reading = reading;
    this.shard = shard;
  }

  async open(request: ReadRequest): Promise<void> {
    const reading = this.#reading;
    const selectionTimeoutMs = reading.allowsPartialResults ? PARTIAL_SELECTION_MS : undefined;
    const options = {
      deadline: reading.deadline,
      idempotent: true,
      preference: reading.preference,
      selectionTimeoutMs,
    };
    reading.shardReads.add(this);
    try {
      this.#accept(await this.shard.call(OPEN_READ, request, options));
    } catch (error) {
      this.close();
      throw error;
    }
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
    const { router, shardReads } = this.#reading;
    if (!shardReads.delete(this)) return;
    router.cursors.shardReads.delete(this);
    const addresses = this.restAt ? [this.restAt] : this.shard.members.map(({ address }) => address);
    for (const address of addresses) router.options.network.send(address, CLOSE_READ, this.id);
  }

  #accept(reply: ReadReply): void {
    const { documents, restAt, time, explanation, keysExamined = 0, documentsExamined = 0 } = reply;
    const { operation, router, shardReads } = this.#reading;
    operation.observe(time);
    this.documents = splitDocuments(documents);
    this.received += this.documents.length;
    this.explanation = explanation;
    this.keysExamined = keysExamined;
    this.documentsExamined = documentsExamined;
    if (explanation !== undefined) this.elapsedMs = Date.now() - operation.startedAt;
    if (restAt === undefined) {
      shardReads.delete(this);
      if (this.restAt !== undefined) router.cursors.shardReads.delete(this);
    } else if (shardReads.has(this)) router.cursors.shardReads.add(this);
    this.restAt = restAt;
  }
}
