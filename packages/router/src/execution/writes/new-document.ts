import {
  BsonType,
  BsonWriter,
  Code,
  checkDepth,
  Doc,
  MAX_DOCUMENT_BYTES,
  MAX_STORED_DEPTH,
  ObjectId,
  readInt32,
  SherdError,
  skipCString,
  skipValue,
  Timestamp,
  type Value,
} from "@sherd/document";
import { checkId } from "@sherd/protocol";

/** The bytes of `_id` and its NUL, as an int32. */
const ID_NAME = 0x0064695f;
const ID_TYPES_TO_CHECK = new Set([BsonType.Object, BsonType.Array, BsonType.Regex, BsonType.Undefined]);

const writer = new BsonWriter(1024);

function isEmptyTimestamp(bytes: Buffer, type: BsonType, valueAt: number): boolean {
  return type === BsonType.Timestamp && readInt32(bytes, valueAt) === 0 && readInt32(bytes, valueAt + 4) === 0;
}

/** Copies every other field's bytes as they are. */
function rewritten(bytes: Buffer, start: number, id: Value, stamps: boolean): Doc {
  writer.reset();
  const opened = writer.begin();
  writer.element("_id", id);
  for (let at = start + 4; bytes[at] !== 0; ) {
    const valueAt = skipCString(bytes, at + 1);
    const end = skipValue(bytes, bytes[at], valueAt);
    if (readInt32(bytes, at + 1) !== ID_NAME) {
      const isStamped = stamps && isEmptyTimestamp(bytes, bytes[at], valueAt);
      writer.raw(bytes, at, isStamped ? valueAt : end);
      if (isStamped) writer.value(Timestamp.generate());
    }
    at = end;
  }
  writer.end(opened);
  return Doc.fromBson(writer.take());
}

/**
 * A document as it is stored: `_id` comes first and is made if there is none, and an empty timestamp in a top-level
 * field becomes the present one, unless it is to be kept. It fails for one that cannot be stored.
 */
export function newDocument(given: Doc, keepsEmptyTimestamps: boolean): Doc {
  let document = given.source === undefined ? given.detach() : given;
  const bytes = document.source as Buffer;
  const first = document.offset + 4;
  let idAt = -1;
  let hasEmptyTimestamp = false;
  for (let at = first; bytes[at] !== 0; ) {
    const valueAt = skipCString(bytes, at + 1);
    if (valueAt - at !== 5 || readInt32(bytes, at + 1) !== ID_NAME)
      hasEmptyTimestamp ||= isEmptyTimestamp(bytes, bytes[at], valueAt) && !keepsEmptyTimestamps;
    else if (idAt < 0) idAt = at;
    else throw new SherdError(Code.BadValue, "a document can have only one _id");
    at = skipValue(bytes, bytes[at], valueAt);
  }
  if (idAt >= 0 && ID_TYPES_TO_CHECK.has(bytes[idAt])) checkId(document.get("_id"));
  if (idAt !== first || hasEmptyTimestamp) {
    document = rewritten(
      bytes,
      document.offset,
      idAt < 0 ? ObjectId.generate() : (document.get("_id") as Value),
      hasEmptyTimestamp,
    );
  }
  if (document.sizeBytes > MAX_DOCUMENT_BYTES) {
    throw new SherdError(
      Code.BSONObjectTooLarge,
      `the document has ${document.sizeBytes} bytes; the limit is ${MAX_DOCUMENT_BYTES}`,
    );
  }
  checkDepth(document, MAX_STORED_DEPTH);
  return document;
}
