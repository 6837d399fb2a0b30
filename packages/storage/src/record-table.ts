import { randomInt } from "node:crypto";
import type { RecordCursor } from "./records.ts";

/** Unknown to users, so that they cannot choose keys with one hash. */
const SEED = randomInt(2 ** 30);

/** It fits one of V8's small integers. */
function hashOf(bytes: Buffer, start: number, end: number): number {
  let hash = SEED;
  for (let at = start; at < end; at++) {
    hash = Math.imul(hash ^ bytes[at], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >> 1;
}

/** Where a record lies. */
class Place {
  readonly bytes: Buffer;
  readonly keyStart: number;
  readonly keyEnd: number;
  /** -1 for a deletion. */
  readonly valueEnd: number;
  /** The record before it with the same hash. */
  readonly earlier: Place | undefined;

  constructor(record: RecordCursor, earlier: Place | undefined) {
    this.bytes = record.bytes;
    this.keyStart = record.keyStart;
    this.keyEnd = record.keyEnd;
    this.valueEnd = record.deleted ? -1 : record.valueEnd;
    this.earlier = earlier;
  }

  hasKey(key: Buffer): boolean {
    const { bytes, keyStart } = this;
    if (this.keyEnd - keyStart !== key.length) return false;
    for (let at = 0; at < key.length; at++) if (bytes[keyStart + at] !== key[at]) return false;
    return true;
  }
}

/** Finds packed records by their keys. It hashes the bytes where they lie, which costs far less than a string for each key. */
export class RecordTable {
  readonly #latestByHash = new Map<number, Place>();

  get isEmpty(): boolean {
    return this.#latestByHash.size === 0;
  }

  /** The record's bytes must stay as they are. */
  add(record: RecordCursor): void {
    const hash = hashOf(record.bytes, record.keyStart, record.keyEnd);
    this.#latestByHash.set(hash, new Place(record, this.#latestByHash.get(hash)));
  }

  /** The value of the key's last record: null for a deletion, undefined if there is none. */
  find(key: Buffer): Buffer | null | undefined {
    let place = this.isEmpty ? undefined : this.#latestByHash.get(hashOf(key, 0, key.length));
    while (place !== undefined && !place.hasKey(key)) place = place.earlier;
    return place && (place.valueEnd < 0 ? null : place.bytes.subarray(place.keyEnd, place.valueEnd));
  }
}
