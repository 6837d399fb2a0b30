// Reads LevelDB's logs and manifests, so that a folder can be judged before LevelDB changes it.
import { crc32c } from "./addon.ts";

// Both kinds of file are rows of blocks. A record is cut into fragments that cross no block's end, each with a masked
// checksum, a 16-bit length and a type.
const BLOCK_BYTES = 32 * 1024;
const HEADER_BYTES = 7;
const CHECKSUM_MASK = 0xa282ead8;
const Fragment = { Whole: 1, First: 2, Middle: 3, Last: 4 } as const;

const BATCH_HEADER_BYTES = 12;
const BATCH_PUT = 1;
const EditTag = {
  Comparator: 1,
  LogNumber: 2,
  NextFile: 3,
  LastSequence: 4,
  CompactPointer: 5,
  DeletedTable: 6,
  NewTable: 7,
  PreviousLog: 9,
} as const;

interface FileRecord {
  readonly bytes: Buffer;
  /** Where it ends in its file. */
  readonly end: number;
}

/** One atomic write. Each of its puts and deletes takes the next sequence number of the store. */
export interface LoggedBatch extends FileRecord {
  readonly firstSequence: number;
  readonly nextSequence: number;
}

/** The state that the intact start of a manifest describes. */
export interface Manifest {
  /** The oldest log whose writes are not in tables yet. Zero in a store that was never written to. */
  readonly logNumber: number;
  /** The size of each table, by its number. */
  readonly tables: ReadonlyMap<number, number>;
  readonly intactBytes: number;
}

/** The records before the first flaw. LevelDB itself steps over zeros, and takes a bad length for the file's end. */
function* recordsOf(file: Buffer): Generator<FileRecord> {
  let parts: Buffer[] = [];
  for (let at = 0; ; ) {
    if (BLOCK_BYTES - (at % BLOCK_BYTES) < HEADER_BYTES) at += BLOCK_BYTES - (at % BLOCK_BYTES);
    if (at + HEADER_BYTES > file.length) return;
    const end = at + HEADER_BYTES + file.readUInt16LE(at + 4);
    if (end > Math.min(file.length, at + BLOCK_BYTES - (at % BLOCK_BYTES))) return;
    const checksum = crc32c(file, at + 6, end);
    if ((((checksum >>> 15) | (checksum << 17)) + CHECKSUM_MASK) >>> 0 !== file.readUInt32LE(at)) return;
    const type = file[at + 6];
    const expected: number[] = parts.length === 0 ? [Fragment.Whole, Fragment.First] : [Fragment.Middle, Fragment.Last];
    if (!expected.includes(type)) return;
    parts.push(file.subarray(at + HEADER_BYTES, end));
    at = end;
    if (type === Fragment.First || type === Fragment.Middle) continue;
    yield { bytes: parts.length === 1 ? parts[0] : Buffer.concat(parts), end };
    parts = [];
  }
}

/** Reads varints and strings. Past the end it gives zeros and empty strings. */
class FieldReader {
  readonly #bytes: Buffer;
  #at: number;

  constructor(bytes: Buffer, at = 0) {
    this.#bytes = bytes;
    this.#at = at;
  }

  get hasMore(): boolean {
    return this.#at < this.#bytes.length;
  }

  number(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 64; scale *= 128) {
      const byte = this.#bytes[this.#at++] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) break;
    }
    return value;
  }

  string(): Buffer {
    const length = this.number();
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }
}

/** The batches of a log before its first flaw. */
export function* batchesOf(log: Buffer): Generator<LoggedBatch> {
  for (const { bytes, end } of recordsOf(log)) {
    if (bytes.length < BATCH_HEADER_BYTES) return;
    const firstSequence = Number(bytes.readBigUInt64LE(0));
    yield { bytes, end, firstSequence, nextSequence: firstSequence + bytes.readUInt32LE(8) };
  }
}

/** The value that a batch leaves under a key: null if it deletes the key, undefined if it does not touch it. */
export function valueIn(batch: LoggedBatch, key: Buffer): Buffer | null | undefined {
  let found: Buffer | null | undefined;
  for (const fields = new FieldReader(batch.bytes, BATCH_HEADER_BYTES); fields.hasMore; ) {
    const isPut = fields.number() === BATCH_PUT;
    const matches = fields.string().equals(key);
    const value = isPut ? fields.string() : null;
    if (matches) found = value;
  }
  return found;
}

/** Undefined if what is intact describes no state. */
export function readManifest(file: Buffer): Manifest | undefined {
  const tables = new Map<number, number>();
  let logNumber: number | undefined;
  let intactBytes = 0;
  for (const { bytes, end } of recordsOf(file)) {
    for (const fields = new FieldReader(bytes); fields.hasMore; ) {
      switch (fields.number()) {
        case EditTag.LogNumber:
          logNumber = fields.number();
          break;
        case EditTag.NextFile:
        case EditTag.LastSequence:
        case EditTag.PreviousLog:
          fields.number();
          break;
        case EditTag.Comparator:
          fields.string();
          break;
        case EditTag.CompactPointer:
          fields.number();
          fields.string();
          break;
        case EditTag.DeletedTable:
          fields.number();
          tables.delete(fields.number());
          break;
        case EditTag.NewTable:
          // Its level, its number and size, and its smallest and largest keys.
          fields.number();
          tables.set(fields.number(), fields.number());
          fields.string();
          fields.string();
          break;
        default:
          return undefined;
      }
    }
    intactBytes = end;
  }
  return logNumber === undefined ? undefined : { logNumber, tables, intactBytes };
}
