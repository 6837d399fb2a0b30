import { BsonType } from "./bson-type.ts";
import { copyOf, readInt32, readText } from "./bytes.ts";
import { findElementByText, skipCString, skipValue } from "./elements.ts";
import { readValue } from "./read.ts";
import type { Bson, Value } from "./value.ts";
import { encodeFields, encodeWithMore } from "./write.ts";

/** Above this many fields, `get` on decoded fields uses a map. */
const SEARCHED_FIELDS = 32;
/** A document of this size is decoded after this many searches of its bytes, so that reading all its fields is not quadratic. */
const LARGE_BYTES = 4096;
const MAX_SEARCHES = 64;
const LEAST_COPIED_BYTES = 128;
const COUNTED_FIELDS = 32;
/** Where each counted field and its value start. Decoding one document decodes no other, so all can share it. */
const PLACES = new Int32Array(2 * COUNTED_FIELDS);

/**
 * An immutable document with ordered fields: a view of BSON bytes, decoded only as far as it is read, or a list of
 * names and values, encoded only if its bytes are asked for.
 */
export class Doc {
  /** The buffer that holds this document at `offset`, if it was read from one. Hot paths walk it with `findElement`. */
  readonly source: Buffer | undefined;
  readonly offset: number;
  #names: readonly string[] | undefined;
  #values: readonly Value[] | undefined;
  #positions: Map<string, number> | undefined;
  #searches = 0;

  static readonly EMPTY: Doc = new Doc(Buffer.from([5, 0, 0, 0, 0]), 0, [], []);

  private constructor(
    source: Buffer | undefined,
    offset: number,
    names?: readonly string[],
    values?: readonly Value[],
  ) {
    this.source = source;
    this.offset = offset;
    this.#names = names;
    this.#values = values;
  }

  /** A view of bytes that are known to be valid. Bytes from outside go through `validateBson` first. */
  static fromBson(source: Buffer, offset = 0): Doc {
    return new Doc(source, offset);
  }

  /** Keeps both arrays, so many documents may share one `names`. */
  static fromFields(names: readonly string[], values: readonly Value[]): Doc {
    return new Doc(undefined, 0, names, values);
  }

  /** Missing values are left out. */
  static fromEntries(entries: Iterable<readonly [string, Value | undefined]>): Doc {
    const names: string[] = [];
    const values: Value[] = [];
    for (const [name, value] of entries) {
      if (value === undefined) continue;
      names.push(name);
      values.push(value);
    }
    return new Doc(undefined, 0, names, values);
  }

  /** For names written in the source; users' names need `fromEntries`. Missing values are left out. */
  static of(fields: Readonly<Record<string, Value | undefined>>): Doc {
    const names: string[] = [];
    const values: Value[] = [];
    for (const name in fields) {
      const value = fields[name];
      if (value === undefined) continue;
      names.push(name);
      values.push(value);
    }
    return new Doc(undefined, 0, names, values);
  }

  get type(): BsonType.Object {
    return BsonType.Object;
  }

  get names(): readonly string[] {
    if (this.#names === undefined) this.#decode();
    return this.#names as readonly string[];
  }

  get values(): readonly Value[] {
    if (this.#values === undefined) this.#decode();
    return this.#values as readonly Value[];
  }

  /** The number of fields. */
  get size(): number {
    return this.names.length;
  }

  get isEmpty(): boolean {
    return this.source === undefined ? this.size === 0 : this.source[this.offset + 4] === 0;
  }

  /** It is not decoded yet, and of a size at which copying its bytes costs less than decoding them. */
  get isWorthCopying(): boolean {
    if (this.#names !== undefined) return false;
    const { sizeBytes } = this;
    return sizeBytes >= LEAST_COPIED_BYTES && sizeBytes <= LARGE_BYTES;
  }

  /** The encoded document. A built one is encoded on each call. */
  get bson(): Bson {
    const { source, offset } = this;
    if (source === undefined) return encodeFields(this);
    const length = readInt32(source, offset);
    return (length === source.length ? source : source.subarray(offset, offset + length)) as Bson;
  }

  get sizeBytes(): number {
    return this.source === undefined ? this.bson.length : readInt32(this.source, this.offset);
  }

  /** The first field of this name. A dot in the name is no path. */
  get(name: string): Value | undefined {
    const names = this.#namesToSearch();
    if (names === undefined) {
      const source = this.source as Buffer;
      const at = findElementByText(source, this.offset, name);
      return at < 0 ? undefined : readValue(source, source[at], skipCString(source, at + 1 + name.length));
    }
    const position = this.#positionOf(names, name);
    return position < 0 ? undefined : (this.#values as readonly Value[])[position];
  }

  has(name: string): boolean {
    const names = this.#namesToSearch();
    if (names !== undefined) return this.#positionOf(names, name) >= 0;
    return findElementByText(this.source as Buffer, this.offset, name) >= 0;
  }

  entries(): [string, Value][] {
    const values = this.values;
    return this.names.map((name, i) => [name, values[i]]);
  }

  /** A copy with the field replaced where it stands, or added last. A missing value removes it. */
  with(name: string, value: Value | undefined): Doc {
    const { names, values } = this;
    const at = names.indexOf(name);
    if (value === undefined) return at < 0 ? this : Doc.fromFields(names.toSpliced(at, 1), values.toSpliced(at, 1));
    if (at < 0) return this.followedBy([name], [value]);
    // `Array.prototype.with` is several times as slow in Node 20.
    const changed = values.slice();
    changed[at] = value;
    return Doc.fromFields(names, changed);
  }

  /** A copy with more fields at its end, whose names it does not have yet. */
  followedBy(names: readonly string[], values: readonly Value[]): Doc {
    if (this.isWorthCopying && values.every(isSingle)) return new Doc(encodeWithMore(this, names, values), 0);
    return Doc.fromFields(joined(this.names, names), joined(this.values, values));
  }

  /** This document in bytes of its own: a view keeps its whole source alive. */
  detach(): Doc {
    const { source, offset } = this;
    return new Doc(source === undefined ? this.bson : copyOf(source, offset, offset + this.sizeBytes), 0);
  }

  #namesToSearch(): readonly string[] | undefined {
    return ++this.#searches > MAX_SEARCHES && this.#names === undefined && this.sizeBytes >= LARGE_BYTES
      ? this.names
      : this.#names;
  }

  #positionOf(names: readonly string[], name: string): number {
    if (names.length <= SEARCHED_FIELDS) return names.indexOf(name);
    if (this.#positions === undefined) {
      this.#positions = new Map();
      for (let i = names.length - 1; i >= 0; i--) this.#positions.set(names[i], i);
    }
    return this.#positions.get(name) ?? -1;
  }

  #decode(): void {
    const source = this.source as Buffer;
    // The first fields are counted, since a push would make room for 17 and most commands and filters have a few.
    let [at, count] = [this.offset + 4, 0];
    for (; count < COUNTED_FIELDS && source[at] !== 0; count++) {
      const valueAt = skipCString(source, at + 1);
      PLACES[2 * count] = at;
      PLACES[2 * count + 1] = valueAt;
      at = skipValue(source, source[at], valueAt);
    }
    const names = new Array<string>(count);
    const values = new Array<Value>(count);
    for (let i = 0; i < count || source[at] !== 0; i++) {
      const start = i < count ? PLACES[2 * i] : at;
      const valueAt = i < count ? PLACES[2 * i + 1] : skipCString(source, at + 1);
      names[i] = readText(source, start + 1, valueAt - 1, true);
      values[i] = readValue(source, source[start], valueAt);
      if (i >= count) at = skipValue(source, source[at], valueAt);
    }
    this.#names = names;
    this.#values = values;
  }
}

function isSingle(value: Value): boolean {
  return !(value instanceof Doc || Array.isArray(value));
}

/** For short lists this is several times as fast as `concat` or a spread. */
function joined<Item>(first: readonly Item[], second: readonly Item[]): Item[] {
  const both = new Array<Item>(first.length + second.length);
  for (let i = 0; i < first.length; i++) both[i] = first[i];
  for (let i = 0; i < second.length; i++) both[first.length + i] = second[i];
  return both;
}

/** Views of the documents that lie back to back in `bytes`. */
export function splitDocuments(bytes: Buffer): Doc[] {
  if (bytes.length > 0 && readInt32(bytes, 0) === bytes.length) return [Doc.fromBson(bytes)];
  const documents: Doc[] = [];
  for (let at = 0; at < bytes.length; at += readInt32(bytes, at)) documents.push(Doc.fromBson(bytes, at));
  return documents;
}
