// A frame starts with its own length as a little-endian int32. MongoDB's wire messages are framed the same way.
import type { Writable } from "node:stream";
import { BsonWriter, Code, copyBytes, readInt32, SherdError, writeInt32 } from "@sherd/document";
import { SYSTEM_CLOCK } from "@sherd/runtime";

/** The length and the id of the call, which its reply repeats. */
export const FRAME_HEADER_BYTES = 8;

const NO_BYTES = Buffer.alloc(0);

/** Cuts a stream of chunks into frames. A frame within one chunk is not copied. */
export class FrameReader {
  /** Set before the next frame is read, it applies to that frame. */
  maxBytes: number;
  readonly #minBytes: number;
  readonly #chunks: Buffer[] = [];
  #at = 0;
  #buffered = 0;
  /** The frame that `next` found is `bytes` from `start` to `end`. */
  bytes: Buffer = NO_BYTES;
  start = 0;
  end = 0;

  constructor(minBytes: number, maxBytes: number) {
    this.#minBytes = minBytes;
    this.maxBytes = maxBytes;
  }

  /** Bytes that have come and are not yet given out. */
  get buffered(): number {
    return this.#buffered;
  }

  push(chunk: Buffer): void {
    if (chunk.length === 0) return;
    const last = this.#chunks.length - 1;
    // A peer that sends a few bytes at a time must not cost an object for each.
    if (last >= 0 && this.#chunks[last].length + chunk.length <= 1024)
      this.#chunks[last] = Buffer.concat([this.#chunks[last], chunk]);
    else this.#chunks.push(chunk);
    this.#buffered += chunk.length;
  }

  /** Moves to the next whole frame, if there is one. After an error the stream has lost its framing. */
  next(): boolean {
    // An idle connection must not keep its last frame alive.
    this.bytes = NO_BYTES;
    if (this.#buffered < 4) return false;
    const first = this.#chunks[0];
    const length = this.#at + 4 <= first.length ? readInt32(first, this.#at) : readInt32(this.#gather(4), 0);
    if (length < this.#minBytes || length > this.maxBytes) {
      throw new SherdError(
        Code.ProtocolError,
        `a message of ${length} bytes is outside ${this.#minBytes} to ${this.maxBytes}`,
      );
    }
    if (length > this.#buffered) return false;
    const whole = this.#at + length <= first.length;
    this.bytes = whole ? first : this.#gather(length);
    this.start = whole ? this.#at : 0;
    this.end = this.start + length;
    this.#buffered -= length;
    this.#at += length;
    let spent = 0;
    while (spent < this.#chunks.length && this.#at >= this.#chunks[spent].length)
      this.#at -= this.#chunks[spent++].length;
    if (spent > 0) this.#chunks.splice(0, spent);
    return true;
  }

  clear(): void {
    this.#chunks.length = this.#at = this.#buffered = 0;
  }

  #gather(length: number): Buffer {
    const joined = Buffer.allocUnsafe(length);
    for (let i = 0, filled = 0, from = this.#at; filled < length; i++, from = 0) {
      const count = Math.min(this.#chunks[i].length - from, length - filled);
      copyBytes(this.#chunks[i], from, from + count, joined, filled);
      filled += count;
    }
    return joined;
  }
}

/** Collects frames and writes them to its stream once per turn of the event loop. */
export class FrameWriter extends BsonWriter {
  #stream: Writable | undefined;
  #scheduled = false;
  readonly #schedule: (flush: () => void) => void;

  /** `schedule` says when, if that is sooner. */
  constructor(capacity?: number, schedule: (flush: () => void) => void = SYSTEM_CLOCK.atTurnEnd) {
    super(capacity);
    this.#schedule = schedule;
  }

  /** Bytes that the peer has not taken yet. */
  get backlog(): number {
    return this.length + (this.#stream?.writableLength ?? 0);
  }

  /** Frames are held back until there is a stream. */
  attach(stream: Writable): void {
    this.#stream = stream;
    this.flush();
  }

  /** Write the payload next, then pass the result to `endFrame`. */
  beginFrame(id: number): number {
    this.int32(0);
    this.int32(id);
    return this.length - FRAME_HEADER_BYTES;
  }

  endFrame(start: number): void {
    writeInt32(this.bytes, start, this.length - start);
    if (this.#scheduled) return;
    this.#scheduled = true;
    this.#schedule(this.flush);
  }

  readonly flush = (): void => {
    this.#scheduled = false;
    if (this.length === 0 || this.#stream === undefined) return;
    const frames = this.take();
    if (this.#stream.writable) this.#stream.write(frames);
  };
}
