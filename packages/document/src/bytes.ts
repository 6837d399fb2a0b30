// Small reads and copies in JavaScript: for a few bytes a call into Buffer's native methods costs more than the work.

const FLOAT = new Float64Array(1);
const FLOAT_WORDS = new Int32Array(FLOAT.buffer);

export function readInt32(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

export function writeInt32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

export function readDouble(bytes: Uint8Array, at: number): number {
  FLOAT_WORDS[0] = readInt32(bytes, at);
  FLOAT_WORDS[1] = readInt32(bytes, at + 4);
  return FLOAT[0];
}

const LONG = new BigInt64Array(FLOAT.buffer);

export function readInt64(bytes: Uint8Array, at: number): bigint {
  FLOAT_WORDS[0] = readInt32(bytes, at);
  FLOAT_WORDS[1] = readInt32(bytes, at + 4);
  return LONG[0];
}

export function writeInt64(bytes: Uint8Array, at: number, value: bigint): void {
  LONG[0] = value;
  writeInt32(bytes, at, FLOAT_WORDS[0]);
  writeInt32(bytes, at + 4, FLOAT_WORDS[1]);
}

export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): void {
  const length = end - start;
  if (length <= LOOPED_BYTES) for (let i = 0; i < length; i++) target[at + i] = source[start + i];
  else if (length === source.length) target.set(source, at);
  else target.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at);
}

/** A copy that does not keep `source` alive. */
export function copyOf(source: Uint8Array, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  copyBytes(source, start, end, copy, 0);
  return copy;
}

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return a[i] < b[i] ? -1 : 1;
  return Math.sign(a.length - b.length);
}

const CACHED_TEXT_BYTES = 24;
const recentTexts: string[] = new Array(4096).fill("");

/** Decodes UTF-8. Short ASCII texts, field names above all, come from a cache and so are allocated and hashed once. */
export function readText(bytes: Buffer, start: number, end: number, isName = false): string {
  const length = end - start;
  if (length > CACHED_TEXT_BYTES) return bytes.toString("utf8", start, end);
  let hash = length;
  let seen = 0;
  for (let at = start; at < end; at++) {
    seen |= bytes[at];
    hash = (Math.imul(hash, 31) + bytes[at]) | 0;
  }
  if (seen >= 0x80) return bytes.toString("utf8", start, end);
  const slot = (hash ^ (hash >> 12)) & 4095;
  const cached = recentTexts[slot];
  if (cached.length === length) {
    let i = 0;
    while (i < length && cached.charCodeAt(i) === bytes[start + i]) i++;
    if (i === length) return cached;
  }
  const text = bytes.toString("latin1", start, end);
  // After a look-up as a property, V8 shares a name with its equal in the source, and compares the two by address.
  if (isName) Reflect.has(recentTexts, text);
  recentTexts[slot] = text;
  return text;
}

const LARGE_BYTES = 65_536;
/** Up to this many bytes, a loop copies faster than a call into the engine. */
export const LOOPED_BYTES = 48;

/** A buffer that grows as it is written. */
export class ByteWriter {
  bytes: Buffer;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  /** Makes room for `count` more bytes. It may replace `bytes`. */
  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const grown = Buffer.allocUnsafe(Math.max(this.length + count, this.bytes.length * 2));
    copyBytes(this.bytes, 0, this.length, grown, 0);
    this.bytes = grown;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  int32(value: number): void {
    this.reserve(4);
    writeInt32(this.bytes, this.length, value);
    this.length += 4;
  }

  int64(value: bigint): void {
    LONG[0] = value;
    this.int32(FLOAT_WORDS[0]);
    this.int32(FLOAT_WORDS[1]);
  }

  double(value: number): void {
    FLOAT[0] = value;
    this.int32(FLOAT_WORDS[0]);
    this.int32(FLOAT_WORDS[1]);
  }

  raw(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    copyBytes(source, start, end, this.bytes, this.length);
    this.length += end - start;
  }

  /** UTF-8, with no length and no terminator. */
  text(text: string): void {
    const count = text.length;
    if (count <= 32) {
      this.reserve(count);
      const { bytes, length } = this;
      let i = 0;
      for (; i < count; i++) {
        const unit = text.charCodeAt(i);
        if (unit >= 0x80) break;
        bytes[length + i] = unit;
      }
      if (i === count) {
        this.length += count;
        return;
      }
    }
    this.reserve(count < 4096 ? count * 3 : Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  /** What was written, sharing the writer's memory. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Gives what was written, and empties the writer. */
  take(): Buffer {
    const written = this.length > LARGE_BYTES ? this.view() : copyOf(this.bytes, 0, this.length);
    this.empty();
    return written;
  }

  /** Copies what was written into `target`, and empties the writer. */
  moveTo(target: Uint8Array, at: number): void {
    copyBytes(this.bytes, 0, this.length, target, at);
    this.empty();
  }

  /** It lets go of a buffer that has grown large. */
  empty(): void {
    if (this.length > LARGE_BYTES) this.bytes = Buffer.allocUnsafe(4096);
    this.length = 0;
  }
}
