import { Code } from "@sherd/document";
import type { Document, Timestamp } from "bson";
import type { Channel } from "./channel.ts";
import { SherdError } from "./error.ts";

/** The options of `$changeStream`. */
export interface WatchOptions {
  fullDocument?: "default" | "updateLookup" | "whenAvailable" | "required" | "always";
  fullDocumentBeforeChange?: "off" | "whenAvailable" | "required";
  showExpandedEvents?: boolean;
  resumeAfter?: Document;
  startAfter?: Document;
  startAtOperationTime?: Timestamp;
}

export interface ChangeEvent<T = Document> extends Document {
  _id: Document;
  operationType: string;
  documentKey?: Document;
  fullDocument?: T | null;
  fullDocumentBeforeChange?: T | null;
}

const WAIT_MS = 1000;
const MAX_RESUMES_IN_A_ROW = 5;

function isResumable(error: unknown): boolean {
  if (!(error instanceof SherdError)) return false;
  const { code, reply } = error;
  return (
    code === Code.SocketException ||
    code === Code.CursorNotFound ||
    reply?.errorLabels?.includes("ResumableChangeStreamError") === true
  );
}

/** The changes from the moment that it was opened, each once. After a lost router it goes on from its last token. */
export class ChangeStream<T = Document> implements AsyncIterable<ChangeEvent<T>> {
  /** Everything up to here has been given out. Keep it, and pass it as `startAfter`, to go on in another process. */
  resumeToken: Document | undefined;
  readonly #channel: Channel;
  readonly #command: Document;
  readonly #options: Document;
  #cursor: Document = {};
  #isClosed = false;

  private constructor(channel: Channel, command: Document, options: Document) {
    this.#channel = channel;
    this.#command = command;
    this.#options = options;
  }

  /** `command` has `aggregate`, `$db` and the stages after the first. */
  static async open<T>(channel: Channel, command: Document, options: Document): Promise<ChangeStream<T>> {
    const stream = new ChangeStream<T>(channel, command, options);
    await stream.#open();
    return stream;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ChangeEvent<T>> {
    try {
      for (let failures = 0; !this.#isClosed; ) {
        for (const event of this.#cursor.firstBatch ?? this.#cursor.nextBatch) {
          this.resumeToken = event._id;
          yield event;
          if (this.#isClosed) return;
        }
        this.resumeToken = this.#cursor.postBatchResumeToken ?? this.resumeToken;
        if (this.#cursorId === 0n) return;
        try {
          const more = {
            getMore: this.#cursorId,
            collection: this.#collection,
            maxTimeMS: WAIT_MS,
            $db: this.#command.$db,
          };
          this.#cursor = (await this.#channel.run(more, "never", undefined)).cursor;
          failures = 0;
        } catch (error) {
          if (this.#isClosed) return;
          if (!isResumable(error) || ++failures > MAX_RESUMES_IN_A_ROW) throw error;
          await this.#open();
        }
      }
    } finally {
      await this.close();
    }
  }

  /** Ends the loop over the stream. Leaving the loop closes it too. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    if (this.#cursorId === 0n) return;
    const kill = { killCursors: this.#collection, cursors: [this.#cursorId], $db: this.#command.$db };
    // A router that is out of reach frees the cursor by itself.
    await this.#channel.run(kill, "never", undefined).catch(() => undefined);
  }

  get #cursorId(): bigint {
    return BigInt(this.#cursor.id.toString());
  }

  get #collection(): string {
    return this.#cursor.ns.slice(this.#command.$db.length + 1);
  }

  async #open(): Promise<void> {
    const { resumeAfter, startAfter, startAtOperationTime, ...rest } = this.#options;
    const $changeStream = this.resumeToken === undefined ? this.#options : { ...rest, startAfter: this.resumeToken };
    const pipeline = [{ $changeStream }, ...this.#command.pipeline];
    this.#cursor = (
      await this.#channel.run({ ...this.#command, pipeline, cursor: { batchSize: 0 } }, "read", undefined)
    ).cursor;
    this.resumeToken = this.#cursor.postBatchResumeToken;
  }
}
