import type { Document } from "bson";
import type { Channel, CommandOptions, Retry } from "./channel.ts";

interface CursorReply<T> {
  readonly id: { toString(): string };
  readonly ns: string;
  readonly firstBatch?: T[];
  readonly nextBatch?: T[];
}

/** The results of a query, fetched a batch at a time. Each iteration runs it anew, and leaving one early frees it. */
export class Cursor<T> implements AsyncIterable<T> {
  readonly #channel: Channel;
  readonly #command: Document;
  readonly #retry: Retry;
  readonly #options: CommandOptions | undefined;

  constructor(channel: Channel, command: Document, retry: Retry, options: CommandOptions | undefined) {
    this.#channel = channel;
    this.#command = command;
    this.#retry = retry;
    this.#options = options;
  }

  async toArray(): Promise<T[]> {
    let cursor: CursorReply<T> = (await this.#open()).cursor;
    const all = cursor.firstBatch as T[];
    while (isOpen(cursor)) {
      cursor = await this.#more(cursor);
      for (const document of cursor.nextBatch as T[]) all.push(document);
    }
    return all;
  }

  async *batches(): AsyncGenerator<T[]> {
    let cursor: CursorReply<T> = (await this.#open()).cursor;
    let abandoned = true;
    try {
      yield cursor.firstBatch as T[];
      while (isOpen(cursor)) {
        abandoned = false;
        cursor = await this.#more(cursor);
        abandoned = true;
        yield cursor.nextBatch as T[];
      }
    } finally {
      if (abandoned && isOpen(cursor)) {
        const kill = { killCursors: collectionOf(cursor), cursors: [idOf(cursor)], $db: this.#command.$db };
        await this.#channel.run(kill, "read", undefined);
      }
    }
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    for await (const batch of this.batches()) yield* batch;
  }

  #open(): Promise<Document> {
    return this.#channel.run(this.#command, this.#retry, this.#options);
  }

  /** Never sent twice: a lost batch would be skipped in silence. */
  async #more(cursor: CursorReply<T>): Promise<CursorReply<T>> {
    const { $db, lsid, batchSize = this.#command.cursor?.batchSize } = this.#command;
    const command = { getMore: idOf(cursor), collection: collectionOf(cursor), $db };
    const options = { lsid, batchSize: batchSize || undefined, timeoutMs: this.#options?.timeoutMs };
    return (await this.#channel.run(command, "never", options)).cursor;
  }
}

function isOpen({ id }: CursorReply<unknown>): boolean {
  return id !== 0 && id.toString() !== "0";
}

function idOf({ id }: CursorReply<unknown>): bigint {
  return BigInt(id.toString());
}

function collectionOf({ ns }: CursorReply<unknown>): string {
  return ns.slice(ns.indexOf(".") + 1);
}
