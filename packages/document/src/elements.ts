// Walks valid BSON in place. An element is a type byte, a NUL-ended name and a value; all positions are offsets.
import { BsonType } from "./bson-type.ts";
import { readInt32 } from "./bytes.ts";

/** The offset just past the NUL of the text at `at`. */
export function skipCString(bytes: Uint8Array, at: number): number {
  let end = at;
  while (bytes[end] !== 0) end++;
  return end + 1;
}

/** The offset just past the value at `at`. */
export function skipValue(bytes: Uint8Array, type: BsonType, at: number): number {
  switch (type) {
    case BsonType.Int32:
      return at + 4;
    case BsonType.String:
    case BsonType.JavaScript:
    case BsonType.Symbol:
      return at + 4 + readInt32(bytes, at);
    case BsonType.Double:
    case BsonType.Date:
    case BsonType.Timestamp:
    case BsonType.Int64:
      return at + 8;
    case BsonType.Object:
    case BsonType.Array:
    case BsonType.JavaScriptWithScope:
      return at + readInt32(bytes, at);
    case BsonType.ObjectId:
      return at + 12;
    case BsonType.Boolean:
      return at + 1;
    case BsonType.Binary:
      return at + 5 + readInt32(bytes, at);
    case BsonType.Decimal:
      return at + 16;
    case BsonType.Regex:
      return skipCString(bytes, skipCString(bytes, at));
    case BsonType.DbPointer:
      return at + 16 + readInt32(bytes, at);
    default:
      return at;
  }
}

/**
 * The offset of the first element named `name` (UTF-8, no NUL) in the document at `start`, or -1.
 * Its type is `bytes[offset]` and its value starts at `offset + name.length + 2`.
 */
export function findElement(bytes: Uint8Array, start: number, name: Uint8Array): number {
  const length = name.length;
  for (let at = start + 4; ; ) {
    const type = bytes[at];
    if (type === 0) return -1;
    let end = at + 1;
    while (bytes[end] !== 0) end++;
    if (end - at - 1 === length) {
      let i = 0;
      while (i < length && bytes[at + 1 + i] === name[i]) i++;
      if (i === length) return at;
    }
    if (type === BsonType.Int32) at = end + 5;
    else at = type === BsonType.String ? end + 5 + readInt32(bytes, end + 1) : skipValue(bytes, type, end + 1);
  }
}

/** As `findElement`, for a name held as a string. */
export function findElementByText(bytes: Uint8Array, start: number, name: string): number {
  const length = name.length;
  for (let at = start + 4; bytes[at] !== 0; ) {
    let i = 0;
    for (; i < length; i++) {
      const unit = name.charCodeAt(i);
      if (unit >= 0x80) return findElement(bytes, start, Buffer.from(name));
      if (bytes[at + 1 + i] !== unit || unit === 0) break;
    }
    if (i === length && bytes[at + 1 + i] === 0) return at;
    at = skipValue(bytes, bytes[at], skipCString(bytes, at + 1 + i));
  }
  return -1;
}
