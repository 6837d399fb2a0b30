import { type KeySpan, keyAfter } from "./key-span.ts";
import { RecordCursor } from "./records.ts";

/** After the records, the addon appends their count and the offset of the last one, or -1 if the span has no more. */
const TRAILER_BYTES = 8;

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

  constructor(buffer: Buffer, start: number, trailerEnd: number, span: KeySpan, reverse: boolean) {
    this.#buffer = buffer;
    this.#start = start;
    this.#end = trailerEnd - TRAILER_BYTES;
    this.count = buffer.readInt32LE(this.#end);
    const lastOffset = buffer.readInt32LE(this.#end + 4);
    if (lastOffset < 0) return;
    const last = new RecordCursor(buffer, start + lastOffset, this.#end);
    last.next();
    this.rest = reverse
      ? { start: span.start, end: Buffer.from(last.key()) }
      : { start: keyAfter(buffer, last.keyStart, last.keyEnd), end: span.end };
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  cursor(): RecordCursor {
    return new RecordCursor(this.#buffer, this.#start, this.#end);
  }
}
