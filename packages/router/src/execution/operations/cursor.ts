import { Code, type Doc, MAX_DOCUMENT_BYTES, SherdError, type Value } from "@sherd/document";
import type { Batches } from "@sherd/query";
import type { Connection } from "../access/connection.ts";
import type { Transaction } from "../transactions/transaction.ts";
import type { Operation } from "./operation.ts";

/** A document's type and position in the array of a batch. */
const ELEMENT_BYTES = 10;

/** The read behind a cursor, which lasts from its command to its last `getMore`. */
export interface CursorReading {
  /** A shard was out of reach and was left out. */
  readonly isPartial: boolean;
  /** Goes on under a `getMore` that asks for this many documents, or for any number, and may wait this long for one. */
  resume(operation: Operation, batchSize: number | undefined, waitMs: number): void;
  /** A change stream's `postBatchResumeToken` for a batch. */
  resumeToken?(batch: readonly Doc[]): Value;
  /** The error of a `getMore` as the client is to get it. */
  labelled?(error: unknown): unknown;
  /** The command has its batch. */
  pause(): void;
  close(): void;
}

export interface CursorOptions {
  readonly reading?: CursorReading;
  /** It is known to end after this many documents. */
  readonly limit?: number;
  /** It lasts as long as its session. */
  readonly noTimeout?: boolean;
  /** Its source never ends. A batch has what one pull gives, which may be nothing. */
  readonly isOpenEnded?: boolean;
  /** A `getMore` waits for its first document, and its `maxTimeMS` says how long. */
  readonly awaitsData?: boolean;
}

/** Results that a client takes a batch at a time. */
export class Cursor {
  readonly namespace: string;
  readonly user: string | undefined;
  readonly sessionId: Buffer | undefined;
  /** It ends with the transaction. */
  readonly transaction: Transaction | undefined;
  /** What the command that opened it needed, and so every `getMore` does. */
  readonly needs: Operation["needs"];
  readonly reading: CursorReading | undefined;
  readonly noTimeout: boolean;
  readonly awaitsData: boolean;
  readonly #isOpenEnded: boolean;
  /** The connection with which the cursor ends, if its client has no other way to reach it. */
  readonly pinnedTo: Connection | undefined;
  lastUsedMs: number;
  isBusy = false;
  #rest: AsyncIterator<Doc[]> | undefined;
  #ready: readonly Doc[] = [];
  #readyAt = 0;
  #left: number;
  #roomBytes = 0;

  constructor(operation: Operation, namespace: string, documents: readonly Doc[] | Batches, options: CursorOptions) {
    this.namespace = namespace;
    this.user = operation.connection.user;
    this.sessionId = operation.sessionId;
    this.transaction = operation.transaction;
    this.needs = operation.needs;
    this.pinnedTo = operation.connection.isLoadBalanced ? operation.connection : undefined;
    this.reading = options.reading;
    this.noTimeout = options.noTimeout === true;
    this.awaitsData = options.awaitsData === true;
    this.#isOpenEnded = options.isOpenEnded === true;
    this.lastUsedMs = operation.startedAt;
    this.#left = options.limit ?? Number.POSITIVE_INFINITY;
    if (Symbol.asyncIterator in documents) this.#rest = documents[Symbol.asyncIterator]();
    else this.#ready = documents;
  }

  get isExhausted(): boolean {
    return this.#left === 0 || (this.#rest === undefined && this.#readyAt === this.#ready.length);
  }

  /** The next `count` documents, or as many as fit `maxBytes`, or else one. It waits only if they are not here yet. */
  take(count: number, maxBytes: number = MAX_DOCUMENT_BYTES): Doc[] | Promise<Doc[]> {
    const batch: Doc[] = [];
    this.#roomBytes = maxBytes;
    return this.#fill(batch, count) || (this.#isOpenEnded && batch.length > 0) ? batch : this.#pull(batch, count);
  }

  close(): void {
    this.reading?.close();
    // The stages' own clean-up runs once a pull in progress has failed; no one is left to hear of an error in it.
    this.#rest?.return?.().catch(() => undefined);
  }

  async #pull(batch: Doc[], count: number): Promise<Doc[]> {
    do {
      const next = await (this.#rest as AsyncIterator<Doc[]>).next();
      if (next.done) this.#rest = undefined;
      this.#ready = next.done ? [] : next.value;
      this.#readyAt = 0;
    } while (!this.#fill(batch, count) && !this.#isOpenEnded);
    return batch;
  }

  /** Whether the batch is complete. */
  #fill(batch: Doc[], count: number): boolean {
    for (; batch.length < count && this.#left > 0; this.#left--) {
      if (this.#readyAt === this.#ready.length) return this.#rest === undefined;
      const ready = this.#ready[this.#readyAt];
      const document = ready.source === undefined ? ready.detach() : ready;
      const { sizeBytes } = document;
      if (sizeBytes > MAX_DOCUMENT_BYTES) {
        throw new SherdError(
          Code.BSONObjectTooLarge,
          `a result has ${sizeBytes} bytes; the limit is ${MAX_DOCUMENT_BYTES}`,
        );
      }
      this.#roomBytes -= sizeBytes + ELEMENT_BYTES;
      if (this.#roomBytes < 0 && batch.length > 0) return true;
      batch.push(document);
      this.#readyAt++;
    }
    return true;
  }
}
