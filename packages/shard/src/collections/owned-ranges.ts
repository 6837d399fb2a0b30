import { compareKeys, type Key } from "@sherd/document";
import { appendRange, type KeyRange, lastAtOrBelow } from "@sherd/protocol";

import { DOCUMENT_PREFIX_BYTES, rangeOfLocator } from "@sherd/storage";

export enum RangeState {
  Owned = 0,
  /** Owned, but writes wait: it is about to leave. */
  Frozen = 1,
  /** Not owned yet. Its documents are arriving, and are counted. */
  Incoming = 2,
}

export interface RangeSize {
  documents: number;
  /** Of the documents' BSON. */
  bytes: number;
}

/** A chunk as its shard knows it. Its size is exact. */
export interface OwnedRange extends KeyRange, RangeSize {
  readonly state: RangeState;
}

const COUNT_BYTES = 6;
const STATE_AT = 2 * COUNT_BYTES;
const MAX_AT = STATE_AT + 1;

export function encodeRange({ documents, bytes, state, max }: OwnedRange): Buffer {
  const value = Buffer.allocUnsafe(MAX_AT + max.length);
  value.writeUIntLE(documents, 0, COUNT_BYTES);
  value.writeUIntLE(bytes, COUNT_BYTES, COUNT_BYTES);
  value[STATE_AT] = state;
  value.set(max, MAX_AT);
  return value;
}

/** Whether a range's record has this range's `max` and state. */
export function hasSameExtent({ state, max }: OwnedRange, value: Buffer): boolean {
  return state === value[STATE_AT] && max.compare(value, MAX_AT) === 0;
}

/** The ranges of one collection on this shard. */
export class OwnedRanges {
  readonly #all: OwnedRange[] = [];
  #joined: KeyRange[] | undefined;

  /** Ascending and disjoint, incoming ones included. */
  get all(): readonly OwnedRange[] {
    return this.#all;
  }

  /** What the shard owns, frozen or not, with neighbours joined. A change makes a new array. */
  get owned(): readonly KeyRange[] {
    if (this.#joined === undefined) {
      this.#joined = [];
      for (const { min, max, state } of this.#all)
        if (state !== RangeState.Incoming) appendRange(this.#joined, { min, max });
    }
    return this.#joined;
  }

  /** The range that holds a shard key or a locator. */
  find(key: Uint8Array): OwnedRange | undefined {
    const range = this.#all[lastAtOrBelow(this.#all, key)];
    return range !== undefined && compareKeys(key, range.max) < 0 ? range : undefined;
  }

  /** The range of a document's key. */
  findDocument(key: Buffer): OwnedRange | undefined {
    return this.#all[rangeOfLocator(this.#all, key, DOCUMENT_PREFIX_BYTES, key.length)];
  }

  overlapping({ min, max }: KeyRange): OwnedRange[] {
    const found: OwnedRange[] = [];
    for (let i = Math.max(0, lastAtOrBelow(this.#all, min)); i < this.#all.length; i++) {
      const range = this.#all[i];
      if (compareKeys(range.min, max) >= 0) break;
      if (compareKeys(min, range.max) < 0) found.push(range);
    }
    return found;
  }

  owns(ranges: readonly KeyRange[]): boolean {
    const { owned } = this;
    for (const { min, max } of ranges) {
      const at = lastAtOrBelow(owned, min);
      if (at < 0 || compareKeys(max, owned[at].max) > 0) return false;
    }
    return true;
  }

  /** Takes in a range's record, or with no value its removal. */
  absorb(min: Key, value: Buffer | undefined): void {
    const at = lastAtOrBelow(this.#all, min);
    const old = at >= 0 && compareKeys(this.#all[at].min, min) === 0 ? this.#all[at] : undefined;
    if (value === undefined) {
      if (old !== undefined) this.#all.splice(at, 1);
      this.#replace(old, undefined);
    } else {
      const documents = value.readUIntLE(0, COUNT_BYTES);
      const bytes = value.readUIntLE(COUNT_BYTES, COUNT_BYTES);
      const state: RangeState = value[STATE_AT];
      if (old !== undefined && hasSameExtent(old, value)) {
        old.documents = documents;
        old.bytes = bytes;
        return;
      }
      const range = {
        min: Buffer.from(min) as Key,
        max: Buffer.from(value.subarray(MAX_AT)) as Key,
        documents,
        bytes,
        state,
      };
      if (old === undefined) this.#all.splice(at + 1, 0, range);
      else this.#all[at] = range;
      this.#replace(old, range);
    }
  }

  /** Keeps `owned` up without a pass over all records, so a split costs the same however many there are. */
  #replace(old: OwnedRange | undefined, range: OwnedRange | undefined): void {
    if (this.#joined === undefined) return;
    if (old !== undefined && old.state !== RangeState.Incoming) this.#joined = withoutRange(this.#joined, old);
    if (range !== undefined && range.state !== RangeState.Incoming) this.#joined = withRange(this.#joined, range);
  }
}

/** The range lies within one of `joined`. */
function withoutRange(joined: readonly KeyRange[], { min, max }: KeyRange): KeyRange[] {
  const at = lastAtOrBelow(joined, min);
  const rest = [
    { min: joined[at].min, max: min },
    { min: max, max: joined[at].max },
  ];
  return joined.toSpliced(at, 1, ...rest.filter((part) => !part.min.equals(part.max)));
}

/** The range overlaps none of `joined`. */
function withRange(joined: readonly KeyRange[], { min, max }: KeyRange): KeyRange[] {
  const at = lastAtOrBelow(joined, min);
  const near = at < 0 ? [] : [joined[at]];
  for (const range of [{ min, max }, ...joined.slice(at + 1, at + 2)]) appendRange(near, range);
  return joined.toSpliced(Math.max(at, 0), at < 0 ? 1 : 2, ...near);
}

export function overlapsAny({ min, max }: KeyRange, ranges: readonly KeyRange[]): boolean {
  return ranges.some((range) => compareKeys(range.min, max) < 0 && compareKeys(min, range.max) < 0);
}
