// Keys are bytes whose order is the order of `compare`. They are stored, so this encoding never changes.
// No value's key is a prefix of another's, so keys can be joined, and inverted for a descending order.
import { BsonType, rankOfType } from "./bson-type.ts";
import { ByteWriter, compareBytes } from "./bytes.ts";
import type { Decimal } from "./decimal.ts";
import type { Doc } from "./doc.ts";
import { exactOf, previousDouble, roundingSide } from "./exact-number.ts";
import { type Boxed, type Numeric, toNumber, typeOf, type Value } from "./value.ts";

/** One or more encoded values, or a bound between such. */
export type Key = Buffer & { readonly brand: "key" };

/** A collation's stand-in for a string: strings that collate as equal give the same one. */
export type StringKey = (text: string) => string | Uint8Array;

/** Below and above every key: a value's first byte, inverted or not, is never 0x00 or 0xff. */
export const LOWEST_KEY = Buffer.alloc(0) as Key;
export const HIGHEST_KEY = Buffer.from([0xff]) as Key;

export const END = 0;
export const ESCAPE = 1;
export const TAG_OFFSET = 16;
export const COEFFICIENT_DIGITS = 34;
const FLOAT = new Float64Array(1);
const LONG = new BigInt64Array(FLOAT.buffer);
const FLOAT_BYTES = new Uint8Array(FLOAT.buffer);

/** The first byte of the key of every value that compares with this type. */
function keyTag(type: BsonType): number {
  return rankOfType(type) + TAG_OFFSET;
}

/** Zero past the end. */
function digitAt(digits: string, at: number): number {
  return at < digits.length ? digits.charCodeAt(at) & 15 : 0;
}

export class KeyWriter extends ByteWriter {
  /** Appends one value. */
  value(value: Value, descending = false, strings?: StringKey): void {
    const start = this.length;
    this.#tagged(value, strings);
    if (descending) this.#invertFrom(start);
  }

  /** Gives the key and empties the writer. */
  finish(): Key {
    return this.take() as Key;
  }

  #tagged(value: Value, strings: StringKey | undefined): void {
    this.byte(keyTag(typeOf(value)));
    this.#untagged(value, strings);
  }

  #untagged(value: Value, strings: StringKey | undefined): void {
    if (typeof value === "number") this.#exactDouble(value);
    else if (typeof value === "string") this.#string(strings === undefined ? value : strings(value));
    else if (typeof value === "bigint") this.#number(value);
    else if (typeof value === "boolean") this.byte(value ? 1 : 0);
    else if (Array.isArray(value)) {
      for (const item of value) this.#tagged(item, strings);
      this.byte(END);
    } else if (value !== null) this.#boxed(value, strings);
  }

  #boxed(value: Boxed, strings: StringKey | undefined): void {
    switch (value.type) {
      case BsonType.Double:
        this.#exactDouble(value.value);
        break;
      case BsonType.ObjectId:
        this.raw(value.bytes);
        break;
      case BsonType.Decimal:
        this.#number(value);
        break;
      case BsonType.Object:
        this.#document(value, strings);
        break;
      case BsonType.Date:
        this.reserve(8);
        LONG[0] = value.ms;
        for (let i = 0; i < 8; i++) this.bytes[this.length + i] = FLOAT_BYTES[7 - i];
        this.bytes[this.length] ^= 0x80;
        this.length += 8;
        break;
      case BsonType.Binary:
        this.#uint32(value.bytes.length);
        this.byte(value.subtype);
        this.raw(value.bytes);
        break;
      case BsonType.Timestamp:
        this.#uint32(value.seconds);
        this.#uint32(value.increment);
        break;
      case BsonType.Regex:
        this.#string(value.pattern);
        this.#string(value.flags);
        break;
      case BsonType.Symbol:
        this.#untagged(value.text, strings);
        break;
      case BsonType.JavaScript:
        this.#string(value.code);
        break;
      case BsonType.JavaScriptWithScope:
        this.#string(value.code);
        this.#document(value.scope, undefined);
        break;
      case BsonType.DbPointer:
        this.#uint32(Buffer.byteLength(value.namespace));
        this.text(value.namespace);
        this.raw(value.id.bytes);
        break;
    }
  }

  #document({ names, values }: Doc, strings: StringKey | undefined): void {
    for (let i = 0; i < names.length; i++) {
      this.byte(keyTag(typeOf(values[i])));
      this.#string(names[i]);
      this.#untagged(values[i], strings);
    }
    this.byte(END);
  }

  /** Bytes 0 and 1 are escaped as 1,1 and 1,2, so that 0 can end the string. */
  #string(text: string | Uint8Array): void {
    const start = this.length;
    if (typeof text === "string") this.text(text);
    else this.raw(text);
    let at = start;
    while (at < this.length && this.bytes[at] > ESCAPE) at++;
    if (at < this.length) {
      const rest = Buffer.from(this.bytes.subarray(at, this.length));
      this.length = at;
      for (const byte of rest) {
        if (byte <= ESCAPE) this.byte(ESCAPE);
        this.byte(byte <= ESCAPE ? byte + 1 : byte);
      }
    }
    this.byte(END);
  }

  /** Eight bytes that order as the double does, NaN lowest, then 0 for "exactly this". */
  #exactDouble(value: number): void {
    this.reserve(9);
    const { bytes, length } = this;
    this.length += 9;
    if (Number.isNaN(value)) {
      bytes.fill(0, length, length + 9);
      return;
    }
    FLOAT[0] = value === 0 ? 0 : value;
    const flip = value < 0 ? 0xff : 0;
    for (let i = 0; i < 8; i++) bytes[length + i] = FLOAT_BYTES[7 - i] ^ flip;
    if (flip === 0) bytes[length] ^= 0x80;
    bytes[length + 8] = 0;
  }

  /** A number that no double holds is the double below it, 1, then its decimal exponent and digits. */
  #number(value: Numeric): void {
    const nearest = toNumber(value);
    const side = roundingSide(value, nearest);
    this.#exactDouble(side < 0 ? previousDouble(nearest) : nearest);
    if (side === 0) return;
    this.bytes[this.length - 1] = 1;
    const { coefficient, exponent } = exactOf(value as bigint | Decimal);
    const digits = coefficient.toString();
    const first = coefficient < 0n ? 1 : 0;
    const start = this.length;
    const magnitude = exponent + digits.length - first + 0x8000;
    this.byte(magnitude >> 8);
    this.byte(magnitude);
    this.reserve(COEFFICIENT_DIGITS / 2);
    const { bytes } = this;
    for (let i = first; i < first + COEFFICIENT_DIGITS; i += 2)
      bytes[this.length++] = (digitAt(digits, i) << 4) | digitAt(digits, i + 1);
    if (first > 0) this.#invertFrom(start);
  }

  #uint32(value: number): void {
    this.reserve(4);
    this.length = this.bytes.writeUInt32BE(value, this.length);
  }

  #invertFrom(start: number): void {
    for (let at = start; at < this.length; at++) this.bytes[at] ^= 0xff;
  }
}

const scratch = new KeyWriter(1024);

/** The key of the values in turn, all ascending. */
export function encodeKey(values: readonly Value[], strings?: StringKey): Key {
  scratch.length = 0;
  for (let i = 0; i < values.length; i++) scratch.value(values[i], false, strings);
  return scratch.finish();
}

/** A text that is the same for two values exactly if they compare as equal, for use in a `Map`. */
export function identityOf(value: Value, strings?: StringKey): string {
  scratch.length = 0;
  scratch.value(value, false, strings);
  return scratch.bytes.toString("latin1", 0, scratch.length);
}

export const compareKeys: (a: Uint8Array, b: Uint8Array) => number = compareBytes;

/** The bound just above every key that is `prefix` followed by further values. */
export function afterPrefix(prefix: Uint8Array): Key {
  const bound = Buffer.allocUnsafe(prefix.length + 1);
  bound.set(prefix);
  bound[prefix.length] = 0xff;
  return bound as Key;
}
