import { BsonType } from "./bson-type.ts";
import { ByteWriter, copyBytes, LOOPED_BYTES, readInt32, writeInt32 } from "./bytes.ts";
import type { Doc } from "./doc.ts";
import { Code, SherdError } from "./errors.ts";
import { MAX_ENCODED_DEPTH } from "./limits.ts";
import { type Boxed, type Bson, typeOf, type Value } from "./value.ts";

/** Values may share parts, so a small one in memory can be vast once encoded. */
const MAX_ENCODED_BYTES = 125 * 1024 * 1024;

const FEW_ITEMS = 32;
/** The type and the position of an item in an array, and its share of what follows the array. */
const ITEM_BYTES = 12;

/** Of the documents among the items that are views of bytes. */
function encodedBytesOf(items: readonly Value[]): number {
  let sizeBytes = 0;
  for (const item of items as readonly (Partial<Doc> | null)[])
    if (item?.source !== undefined) sizeBytes += ITEM_BYTES + readInt32(item.source, item.offset as number);
  return sizeBytes;
}

/** Appends BSON. Write a whole `document`, or `begin`, elements and `end`. */
export class BsonWriter extends ByteWriter {
  #depth = 0;

  /** Drops all after the first `length` bytes, open documents included. */
  reset(length = 0): void {
    this.length = length;
    this.#depth = 0;
  }

  /** Opens a document or an array; pass the result to `end`. */
  begin(): number {
    if (++this.#depth > MAX_ENCODED_DEPTH)
      throw new SherdError(Code.Overflow, "a value is nested too deeply to encode");
    this.int32(0);
    return this.length - 4;
  }

  end(start: number): void {
    this.#depth--;
    this.byte(0);
    writeInt32(this.bytes, start, this.length - start);
  }

  /** An element's type and name; its value must follow. */
  header(type: BsonType, name: string): void {
    const count = name.length;
    this.reserve(count + 2);
    const { bytes, length } = this;
    bytes[length] = type;
    for (let i = 0; i < count; i++) {
      const unit = name.charCodeAt(i);
      if (unit === 0 || unit >= 0x80) {
        this.length++;
        this.#cString(name);
        return;
      }
      bytes[length + 1 + i] = unit;
    }
    bytes[length + 1 + count] = 0;
    this.length = length + count + 2;
  }

  element(name: string, value: Value): void {
    const start = this.length;
    this.header(BsonType.Null, name);
    const type = this.value(value);
    this.bytes[start] = type;
    if (this.length > MAX_ENCODED_BYTES) {
      throw new SherdError(Code.BSONObjectTooLarge, `a value takes more than ${MAX_ENCODED_BYTES} bytes to encode`);
    }
  }

  document(document: Doc): void {
    const { source, offset } = document;
    if (source !== undefined) {
      this.raw(source, offset, offset + readInt32(source, offset));
      return;
    }
    const { names, values } = document;
    const start = this.begin();
    for (let i = 0; i < names.length; i++) this.element(names[i], values[i]);
    this.end(start);
  }

  /** Writes a value without its type byte, and gives that. */
  value(value: Value): BsonType {
    if (typeof value === "number") this.int32(value);
    else if (typeof value === "string") this.string(value);
    else if (typeof value === "boolean") this.byte(value ? 1 : 0);
    else if (typeof value === "bigint") this.int64(value);
    else if (Array.isArray(value)) this.#array(value);
    else if (value !== null) return this.#boxed(value);
    return typeOf(value);
  }

  #array(items: readonly Value[]): void {
    // A batch of results is copied once, and not again each time that the buffer doubles.
    if (items.length > FEW_ITEMS) this.reserve(Math.min(encodedBytesOf(items), MAX_ENCODED_BYTES));
    const start = this.begin();
    for (let i = 0; i < items.length; i++) this.element(String(i), items[i]);
    this.end(start);
  }

  #boxed(value: Boxed): BsonType {
    const { type } = value;
    switch (type) {
      case BsonType.Object:
        this.document(value);
        break;
      case BsonType.Double:
        this.double(value.value);
        break;
      case BsonType.Date:
        this.int64(value.ms);
        break;
      case BsonType.ObjectId:
      case BsonType.Decimal:
        this.raw(value.bytes);
        break;
      case BsonType.Binary:
        this.int32(value.bytes.length);
        this.byte(value.subtype);
        this.raw(value.bytes);
        break;
      case BsonType.Timestamp:
        this.int32(value.increment);
        this.int32(value.seconds);
        break;
      case BsonType.Regex:
        this.#cString(value.pattern);
        this.#cString(value.flags);
        break;
      case BsonType.Symbol:
        this.string(value.text);
        break;
      case BsonType.JavaScript:
        this.string(value.code);
        break;
      case BsonType.JavaScriptWithScope: {
        const start = this.length;
        this.int32(0);
        this.string(value.code);
        this.document(value.scope);
        writeInt32(this.bytes, start, this.length - start);
        break;
      }
      case BsonType.DbPointer:
        this.string(value.namespace);
        this.raw(value.id.bytes);
        break;
    }
    return type;
  }

  /** A string's value, with its length and its NUL. */
  string(text: string): void {
    const start = this.length;
    this.int32(0);
    this.text(text);
    this.byte(0);
    writeInt32(this.bytes, start, this.length - start - 4);
  }

  #cString(text: string): void {
    const start = this.length;
    this.text(text);
    for (let at = start; at < this.length; at++) {
      if (this.bytes[at] === 0)
        throw new SherdError(Code.BadValue, "a field name or pattern cannot contain a NUL byte");
    }
    this.byte(0);
  }
}

const scratch = new BsonWriter(4096);

export function encodeFields(document: Doc): Bson {
  scratch.reset();
  scratch.document(document);
  return scratch.take() as Bson;
}

/** The bytes of a document that has a `source`, with more fields at its end. */
export function encodeWithMore(document: Doc, names: readonly string[], values: readonly Value[]): Bson {
  scratch.reset();
  const start = scratch.begin();
  scratch.raw(document.source as Buffer, document.offset + 4, document.offset + document.sizeBytes - 1);
  for (let i = 0; i < names.length; i++) scratch.element(names[i], values[i]);
  scratch.end(start);
  return scratch.take() as Bson;
}

/** The documents' bytes back to back; `splitDocuments` undoes it. */
export function joinDocuments(documents: readonly Doc[]): Buffer {
  let sizeBytes = 0;
  for (const { source, offset } of documents) {
    if (source === undefined) {
      scratch.reset();
      for (const document of documents) scratch.document(document);
      return scratch.take();
    }
    sizeBytes += readInt32(source, offset);
  }
  const joined = Buffer.allocUnsafe(sizeBytes);
  // Neighbours mostly share a source, and asking a Buffer for its memory costs more than copying a short document.
  let [last, memory, base] = [joined as Buffer, joined.buffer as ArrayBufferLike, 0];
  for (let i = 0, at = 0; i < documents.length; i++) {
    const source = documents[i].source as Buffer;
    const { offset } = documents[i];
    if (source !== last) [last, memory, base] = [source, source.buffer, source.byteOffset];
    const length = readInt32(source, offset);
    if (length <= LOOPED_BYTES) copyBytes(source, offset, offset + length, joined, at);
    else joined.set(new Uint8Array(memory, base + offset, length), at);
    at += length;
  }
  return joined;
}
