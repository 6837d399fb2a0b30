// Replies as objects. The common kinds of value are read here, several times faster than `bson` does it; each other
// value is left to `bson`, so the result is the same.
// With `bson` alone, a `read` takes the client 3.8 µs longer (38%).
import { BsonType, readDouble, readInt32, skipCString, skipValue } from "@sherd/document";
import { type DeserializeOptions, type Document, deserialize, ObjectId } from "bson";

/** ASCII strings are cut from a window of this size, which saves a native call for each. They keep it alive. */
const WINDOW_BYTES = 512;
const NAME_SLOTS = 4096;
const MAX_KEPT_NAME_BYTES = 64;

/** Recent field names by their hash. V8 sets a property much faster by a string that it has seen as a name before. */
const names: string[] = new Array(NAME_SLOTS).fill("");

class ReplyReader {
  readonly #bytes: Buffer;
  readonly #options: DeserializeOptions | undefined;
  #at = 0;
  #window = "";
  #windowStart = 0;

  constructor(bytes: Buffer, options: DeserializeOptions | undefined) {
    this.#bytes = bytes;
    this.#options = options;
  }

  document(): Document {
    const bytes = this.#bytes;
    const start = this.#at;
    const end = start + readInt32(bytes, start);
    const document: Document = {};
    for (this.#at += 4; this.#at < end - 1; ) {
      const type = bytes[this.#at++];
      const name = this.#name();
      // One must not set the prototype, and the other may make a DBRef.
      if (name === "__proto__" || name === "$ref") {
        this.#at = end;
        return this.#other(BsonType.Object, start, end) as Document;
      }
      document[name] = this.#value(type);
    }
    this.#at = end;
    return document;
  }

  #array(): unknown[] {
    const bytes = this.#bytes;
    const end = this.#at + readInt32(bytes, this.#at);
    const items: unknown[] = [];
    for (this.#at += 4; this.#at < end - 1; ) {
      const type = bytes[this.#at];
      this.#at = skipCString(bytes, this.#at + 1);
      items.push(this.#value(type));
    }
    this.#at = end;
    return items;
  }

  #name(): string {
    const bytes = this.#bytes;
    const start = this.#at;
    let end = start;
    let hash = 0;
    let bits = 0;
    for (; bytes[end] > 0; end++) {
      hash = (Math.imul(hash, 31) + bytes[end]) | 0;
      bits |= bytes[end];
    }
    this.#at = end + 1;
    const length = end - start;
    if (bits > 0x7f || length > MAX_KEPT_NAME_BYTES) return bytes.toString("utf8", start, end);
    const slot = hash & (NAME_SLOTS - 1);
    const known = names[slot];
    let same = known.length === length;
    for (let i = 0; same && i < length; i++) same = known.charCodeAt(i) === bytes[start + i];
    if (!same) [names[slot]] = Object.keys({ [bytes.toString("latin1", start, end)]: 0 });
    return names[slot];
  }

  #string(): string {
    const bytes = this.#bytes;
    const start = this.#at + 4;
    const end = start + readInt32(bytes, this.#at) - 1;
    this.#at = end + 1;
    let bits = end - start > WINDOW_BYTES / 2 ? 0x80 : 0;
    for (let at = start; at < end && bits < 0x80; at++) bits |= bytes[at];
    if (bits > 0x7f) return bytes.toString("utf8", start, end);
    if (end > this.#windowStart + this.#window.length) {
      this.#windowStart = start;
      this.#window = bytes.toString("latin1", start, start + WINDOW_BYTES);
    }
    return this.#window.slice(start - this.#windowStart, end - this.#windowStart);
  }

  #value(type: BsonType): unknown {
    if (type === BsonType.String) return this.#string();
    if (type === BsonType.Object) return this.document();
    if (type === BsonType.Array) return this.#array();
    const bytes = this.#bytes;
    const at = this.#at;
    this.#at = skipValue(bytes, type, at);
    switch (type) {
      case BsonType.Int32:
        return readInt32(bytes, at);
      case BsonType.Double:
        return readDouble(bytes, at);
      case BsonType.Boolean:
        return bytes[at] === 1;
      case BsonType.Null:
        return null;
      case BsonType.ObjectId:
        return new ObjectId(Buffer.from(bytes.subarray(at, at + 12)));
      case BsonType.Date:
      case BsonType.Int64: {
        const whole = readInt32(bytes, at + 4) * 2 ** 32 + (readInt32(bytes, at) >>> 0);
        if (type === BsonType.Date) return new Date(whole);
        if (Number.isSafeInteger(whole) && this.#options === undefined) return whole;
      }
    }
    return this.#other(type, at, this.#at);
  }

  /** Wraps the value in a document of one field with an empty name. */
  #other(type: BsonType, start: number, end: number): unknown {
    const wrapped = Buffer.alloc(end - start + 7);
    wrapped.writeInt32LE(wrapped.length);
    wrapped[4] = type;
    this.#bytes.copy(wrapped, 6, start, end);
    return deserialize(wrapped, this.#options)[""];
  }
}

/** The bytes come from a router, which sends only valid BSON. */
export function decodeReply(bytes: Buffer, options: DeserializeOptions | undefined): Document {
  return new ReplyReader(bytes, options).document();
}
