import { copyOf, readInt32 } from "@sherd/document";
import { type KeySpan, keyAfter } from "./key-span.ts";
import { RecordCursor } from "./records.ts";

/**
 * The addon ends a page with five int32s: the count of its records; the offset of the record after which the span goes
 * on, or -1 if it has no more; the end of the records; and the live and the dead bytes that the read passed. A read that
 * ran out of steps puts the last key that it passed behind the records, as one more.
 */
const TRAILER_BYTES = 20;

/** The records that one read gave, in the order of the read. */
export interface Page {
  readonly count: number;
  /** What is left of the span, or undefined if no key is. Read it with the same options to go on. */
  readonly rest: KeySpan | undefined;
  /** The packed records, which `Store.write` takes as they are. */
  readonly bytes: Buffer;
  cursor(): RecordCursor;
}

/** A page as the addon gives it. */
export class StoredPage implements Page {
  readonly count: number;
  readonly rest: KeySpan | undefined;
  readonly #buffer: Buffer;
  readonly #start: number;
  readonly #end: number;
  readonly #trailer: number;

  constructor(buffer: Buffer, start: number, trailerEnd: number, span: KeySpan, reverse: boolean) {
    this.#buffer = buffer;
    this.#start = start;
    this.#trailer = trailerEnd - TRAILER_BYTES;
    this.count = readInt32(buffer, this.#trailer);
    const lastOffset = readInt32(buffer, this.#trailer + 4);
    this.#end = start + readInt32(buffer, this.#trailer + 8);
    if (lastOffset < 0) return;
    const last = new RecordCursor(buffer, start + lastOffset, this.#trailer);
    last.next();
    this.rest = reverse
      ? { start: span.start, end: copyOf(buffer, last.keyStart, last.keyEnd) }
      : { start: keyAfter(buffer, last.keyStart, last.keyEnd), end: span.end };
  }

  get ranOutOfSteps(): boolean {
    return this.#end < this.#trailer;
  }

  get liveBytes(): number {
    return readInt32(this.#buffer, this.#trailer + 12);
  }

  /** Of deletions, and of the versions that deletions and later writes have replaced. */
  get deadBytes(): number {
    return readInt32(this.#buffer, this.#trailer + 16);
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  cursor(): RecordCursor {
    return new RecordCursor(this.#buffer, this.#start, this.#end);
  }
}
