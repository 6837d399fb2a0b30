import { Code, copyBytes, readInt32, SherdError, writeInt32 } from "@sherd/document";

const MAX_BYTES = 512 * 1024 * 1024;
/** From this size on, memory is shared with the thread that goes on with the search, and not copied to it. */
const SHARED_BYTES = 64 * 1024;
const LENGTH_BYTES = 4;
const SLOT_BYTES = 4;

export interface SeenState {
  /** Each locator's length and bytes. */
  readonly locators: Buffer;
  readonly usedBytes: number;
  readonly count: number;
  /** A hash table of offsets into `locators`, plus one. Its last slot has the `usedBytes` that it was last written at. */
  readonly slots: Buffer;
}

function allocate(sizeBytes: number): Buffer {
  return sizeBytes < SHARED_BYTES
    ? Buffer.allocUnsafe(sizeBytes).fill(0)
    : Buffer.from(new SharedArrayBuffer(sizeBytes));
}

function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash ^ (hash >>> 15);
}

/** The locators of the documents that a search has given. It takes about 12 bytes for each, besides the locator. */
export class SeenLocators {
  #locators: Buffer;
  #usedBytes: number;
  #count: number;
  #slots: Buffer;

  constructor(state?: SeenState) {
    this.#locators = state?.locators ?? allocate(256);
    this.#usedBytes = state?.usedBytes ?? 0;
    this.#count = state?.count ?? 0;
    this.#slots = state?.slots ?? allocate((16 + 1) * SLOT_BYTES);
    // A batch that went on from this state and was then given up has left entries of its own in the table.
    if (readInt32(this.#slots, this.#capacity * SLOT_BYTES) !== this.#usedBytes) this.#rebuild(this.#capacity);
  }

  get state(): SeenState {
    return { locators: this.#locators, usedBytes: this.#usedBytes, count: this.#count, slots: this.#slots };
  }

  has(bytes: Uint8Array, start: number, end: number): boolean {
    return readInt32(this.#slots, this.#slotOf(bytes, start, end)) !== 0;
  }

  /** Gives false if the locator in `bytes[start, end)` was there already. */
  add(bytes: Uint8Array, start: number, end: number): boolean {
    const slotAt = this.#slotOf(bytes, start, end);
    if (readInt32(this.#slots, slotAt) !== 0) return false;
    const at = this.#usedBytes;
    this.#usedBytes += LENGTH_BYTES + end - start;
    if (this.#usedBytes > this.#locators.length) this.#grow(at);
    writeInt32(this.#locators, at, end - start);
    copyBytes(bytes, start, end, this.#locators, at + LENGTH_BYTES);
    writeInt32(this.#slots, slotAt, at + 1);
    writeInt32(this.#slots, this.#capacity * SLOT_BYTES, this.#usedBytes);
    if (2 * ++this.#count > this.#capacity) this.#rebuild(2 * this.#capacity);
    return true;
  }

  get #capacity(): number {
    return this.#slots.length / SLOT_BYTES - 1;
  }

  /** Where the slot of the locator is, or else the free one that it would take. */
  #slotOf(bytes: Uint8Array, start: number, end: number): number {
    const locators = this.#locators;
    const mask = this.#capacity - 1;
    for (let slot = hashOf(bytes, start, end) & mask; ; slot = (slot + 1) & mask) {
      const at = readInt32(this.#slots, slot * SLOT_BYTES) - 1;
      if (at < 0) return slot * SLOT_BYTES;
      if (readInt32(locators, at) !== end - start) continue;
      let left = end - start;
      while (left > 0 && locators[at + LENGTH_BYTES + left - 1] === bytes[start + left - 1]) left--;
      if (left === 0) return slot * SLOT_BYTES;
    }
  }

  #grow(keptBytes: number): void {
    if (this.#usedBytes > MAX_BYTES) {
      throw new SherdError(
        Code.ExceededMemoryLimit,
        `the keys of the documents that this query has found take more than ${MAX_BYTES} bytes; hint {$natural: 1}`,
      );
    }
    const grown = allocate(Math.min(2 * this.#usedBytes, MAX_BYTES));
    this.#locators.copy(grown, 0, 0, keptBytes);
    this.#locators = grown;
  }

  #rebuild(capacity: number): void {
    this.#slots = allocate((capacity + 1) * SLOT_BYTES);
    for (let at = 0; at < this.#usedBytes; ) {
      const end = at + LENGTH_BYTES + readInt32(this.#locators, at);
      writeInt32(this.#slots, this.#slotOf(this.#locators, at + LENGTH_BYTES, end), at + 1);
      at = end;
    }
    writeInt32(this.#slots, capacity * SLOT_BYTES, this.#usedBytes);
  }
}
