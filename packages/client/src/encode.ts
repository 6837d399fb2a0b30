// Commands as BSON. The common kinds of value are written here, several times faster than `bson` does it; each other
// value is left to `bson`, so the bytes are the same. With `bson` alone, an `insert` takes the client 1.6 µs longer (11%).
import { BsonType, BsonWriter, Code, Double, MAX_MESSAGE_DEPTH, writeInt32 } from "@sherd/document";
import { BSONVersionError, type Document, ObjectId, serialize, UUID } from "bson";
import { SherdError } from "./error.ts";
import { inOwnVersion } from "./other-versions.ts";

/** As the official driver does it: `{_id: undefined}` must not become a filter that matches everything. */
const KEEP_UNDEFINED = { ignoreUndefined: false };
/** The size of the buffer in which `bson` serializes; it cuts off a longer value or throws a RangeError. */
const MAX_COMMAND_BYTES = 17 * 1024 * 1024;
const PLAIN_LENGTH = 1024;
const PLAIN_BYTES = 3 * PLAIN_LENGTH + 8;
/** A longer string is worth a native call. */
const COPIED_LENGTH = 16;
const POSITIONS = Array.from({ length: 1024 }, (_, position) => String(position));

let idleWriter: BsonWriter | undefined;

function tooLarge(): SherdError {
  return new SherdError(Code.BSONObjectTooLarge, "the command is too large: a document has at most 16 MiB");
}

function writeFields(writer: BsonWriter, document: Document, depth: number, trailer?: Uint8Array): void {
  const start = writer.begin();
  for (const name in document) {
    // biome-ignore lint/suspicious/noPrototypeBuiltins: in such a loop V8 makes this form of the test free
    if (Object.prototype.hasOwnProperty.call(document, name)) writeElement(writer, name, document[name], depth);
  }
  if (trailer !== undefined) writer.raw(trailer);
  writer.end(start);
}

function writeItems(writer: BsonWriter, items: readonly unknown[], depth: number): void {
  const start = writer.begin();
  for (let i = 0; i < items.length; i++) writeElement(writer, POSITIONS[i] ?? String(i), items[i], depth);
  writer.end(start);
}

function writeOther(writer: BsonWriter, name: string, value: unknown, isConverted = false): void {
  try {
    const bytes = serialize(new Map([[name, value]]), KEEP_UNDEFINED);
    writer.raw(bytes, 4, bytes.length - 1);
  } catch (error) {
    if (error instanceof BSONVersionError && !isConverted) writeOther(writer, name, inOwnVersion(value), true);
    else throw error instanceof RangeError ? tooLarge() : error;
  }
}

function writeObject(writer: BsonWriter, name: string, value: Document, depth: number): void {
  if (depth >= MAX_MESSAGE_DEPTH)
    throw new SherdError(Code.Overflow, `a command is nested past ${MAX_MESSAGE_DEPTH} levels, or contains itself`);
  const prototype = value.toBSON === undefined ? Object.getPrototypeOf(value) : undefined;
  if (prototype === Object.prototype && value._bsontype === undefined) {
    writer.header(BsonType.Object, name);
    writeFields(writer, value, depth + 1);
  } else if (prototype === Array.prototype) {
    writer.header(BsonType.Array, name);
    writeItems(writer, value as unknown[], depth + 1);
  } else if (prototype === ObjectId.prototype || prototype?._bsontype === "ObjectId") {
    writer.header(BsonType.ObjectId, name);
    writer.raw(value.id);
  } else if (prototype === Date.prototype && !Number.isNaN(value.getTime())) {
    writer.header(BsonType.Date, name);
    writer.int64(BigInt(value.getTime()));
  } else if (prototype === UUID.prototype) {
    writer.header(BsonType.Binary, name);
    writer.int32(value.buffer.length);
    writer.byte(value.sub_type);
    writer.raw(value.buffer);
  } else writeOther(writer, name, value);
}

function writeRare(writer: BsonWriter, name: string, value: unknown, depth: number): void {
  if (typeof value === "number") writer.element(name, Object.is(value | 0, value) ? value : new Double(value));
  else if (typeof value === "string" && value.length > MAX_COMMAND_BYTES) throw tooLarge();
  else if (typeof value === "object" && value !== null) writeObject(writer, name, value, depth);
  else if (typeof value === "string" || typeof value === "boolean" || typeof value === "bigint" || value === null)
    writer.element(name, value);
  else writeOther(writer, name, value);
}

/** Gives where the text ends, or -1 unless all its characters are from `least` to 0x7f. */
function writeAscii(bytes: Buffer, at: number, text: string, least: number): number {
  const count = text.length;
  for (let i = 0; i < count; i++) {
    const unit = text.charCodeAt(i);
    if (unit < least || unit > 0x7f) return -1;
    bytes[at + i] = unit;
  }
  return at + count;
}

/** Writes a short string or an int32 under a plain name, or gives false. */
function writePlain(writer: BsonWriter, name: string, value: string | number): boolean {
  const start = writer.length;
  writer.reserve(name.length + PLAIN_BYTES);
  const { bytes } = writer;
  const at = writeAscii(bytes, start + 1, name, 1) + 1;
  if (at === 0) return false;
  bytes[at - 1] = 0;
  if (typeof value === "number") {
    bytes[start] = BsonType.Int32;
    writeInt32(bytes, at, value);
    writer.length = at + 4;
    return true;
  }
  let end = value.length <= COPIED_LENGTH ? writeAscii(bytes, at + 4, value, 0) : -1;
  if (end < 0) end = at + 4 + bytes.write(value, at + 4);
  bytes[start] = BsonType.String;
  writeInt32(bytes, at, end - at - 3);
  bytes[end] = 0;
  writer.length = end + 1;
  return true;
}

function writeElement(writer: BsonWriter, name: string, value: unknown, depth: number): void {
  const isPlain =
    typeof value === "string" ? value.length <= PLAIN_LENGTH : typeof value === "number" && Object.is(value | 0, value);
  if (!(isPlain && writePlain(writer, name, value as string | number))) writeRare(writer, name, value, depth);
  if (writer.length >= MAX_COMMAND_BYTES) throw tooLarge();
}

/** `trailer` holds further elements that are already encoded. */
export function encodeCommand(command: Document, trailer?: Uint8Array): Buffer {
  // A getter or a `toBSON` in the command may send another command meanwhile.
  const writer = idleWriter ?? new BsonWriter(4096);
  idleWriter = undefined;
  writer.reset();
  writeFields(writer, command, 1, trailer);
  idleWriter = writer;
  return writer.take();
}
