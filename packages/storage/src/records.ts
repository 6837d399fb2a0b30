import { copyBytes, readInt32, writeInt32 } from "@sherd/document";

/**
 * Packed records: what a scan gives, a write takes and the replicated log carries. Each is a uint32 key length, a uint32
 * value length (all ones for a deletion), the key and the value. There is no header, so packed bytes can be joined, and
 * a scanned page can be written to another store as it is.
 */
const HEADER_BYTES = 8;
const DELETED = -1;
export const NO_BYTES: Buffer = Buffer.alloc(0);

/** Builds packed records. Within a write they apply in order, so the last one for a key wins. */
export class Batch {
  #buffer: Buffer;
  #sizeBytes = 0;

  constructor(expectedBytes = 512) {
    this.#buffer = Buffer.allocUnsafe(expectedBytes);
  }

  get sizeBytes(): number {
    return this.#sizeBytes;
  }

  /** The records so far, not copied. Adding more leaves them as they are; `truncate` does not. */
  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#sizeBytes);
  }

  put(key: Uint8Array, value: Uint8Array = NO_BYTES): this {
    const at = this.#addKey(key, value.length, value.length);
    copyBytes(value, 0, value.length, this.#buffer, at);
    return this;
  }

  /** Puts an empty value under a key that the caller then writes into `memory`, at the offset that this gives. */
  putUnwritten(keyBytes: number): number {
    const at = this.#reserve(HEADER_BYTES + keyBytes);
    writeInt32(this.#buffer, at, keyBytes);
    writeInt32(this.#buffer, at + 4, 0);
    return at + HEADER_BYTES;
  }

  /** Any addition may replace it. */
  get memory(): Buffer {
    return this.#buffer;
  }

  delete(key: Uint8Array): this {
    this.#addKey(key, DELETED, 0);
    return this;
  }

  /** Adds records that are already packed. */
  append(packed: Uint8Array): this {
    const at = this.#reserve(packed.length);
    this.#buffer.set(packed, at);
    return this;
  }

  /** Takes back what was added since `sizeBytes` had this value. */
  truncate(sizeBytes: number): void {
    if (sizeBytes < 0 || sizeBytes > this.#sizeBytes) throw new RangeError("A batch can only be cut shorter");
    this.#sizeBytes = sizeBytes;
  }

  #addKey(key: Uint8Array, valueField: number, valueBytes: number): number {
    const at = this.#reserve(HEADER_BYTES + key.length + valueBytes);
    writeInt32(this.#buffer, at, key.length);
    writeInt32(this.#buffer, at + 4, valueField);
    copyBytes(key, 0, key.length, this.#buffer, at + HEADER_BYTES);
    return at + HEADER_BYTES + key.length;
  }

  #reserve(bytes: number): number {
    const at = this.#sizeBytes;
    if (at + bytes > this.#buffer.length) {
      const grown = Buffer.allocUnsafe(Math.max(at + bytes, this.#buffer.length * 2));
      this.#buffer.copy(grown, 0, 0, at);
      this.#buffer = grown;
    }
    this.#sizeBytes = at + bytes;
    return at;
  }
}

/** Walks packed records without allocating: after `next()`, the offsets locate one record in `bytes`. */
export class RecordCursor {
  readonly bytes: Buffer;
  keyStart = 0;
  /** Also where the value starts. */
  keyEnd = 0;
  valueEnd: number;
  deleted = false;
  readonly #end: number;

  constructor(bytes: Buffer, start = 0, end = bytes.length) {
    this.bytes = bytes;
    this.valueEnd = start;
    this.#end = end;
  }

  get valueStart(): number {
    return this.keyEnd;
  }

  /** Moves to the next record; false at the end. Throws if the bytes are not packed records. */
  next(): boolean {
    const at = this.valueEnd;
    if (at === this.#end) return false;
    const keyBytes = readInt32(this.bytes, at);
    const valueBytes = readInt32(this.bytes, at + 4);
    this.deleted = valueBytes === DELETED;
    this.keyStart = at + HEADER_BYTES;
    this.keyEnd = this.keyStart + keyBytes;
    this.valueEnd = this.deleted ? this.keyEnd : this.keyEnd + valueBytes;
    if (keyBytes < 0 || valueBytes < DELETED || this.valueEnd > this.#end) {
      throw new RangeError(`The packed record at byte ${at} is malformed`);
    }
    return true;
  }

  /** A view that shares, and so keeps alive, the cursor's bytes. */
  key(): Buffer {
    return this.bytes.subarray(this.keyStart, this.keyEnd);
  }

  /** A view that shares, and so keeps alive, the cursor's bytes. */
  value(): Buffer {
    return this.bytes.subarray(this.keyEnd, this.valueEnd);
  }
}
