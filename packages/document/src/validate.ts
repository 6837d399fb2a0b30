import { isUtf8 } from "node:buffer";
import { BsonType } from "./bson-type.ts";
import { readInt32 } from "./bytes.ts";
import { Doc } from "./doc.ts";
import { Code, SherdError } from "./errors.ts";
import { MAX_MESSAGE_DEPTH } from "./limits.ts";
import { OLD_BINARY_SUBTYPE } from "./scalars.ts";

function invalid(reason: string): SherdError {
  return new SherdError(Code.InvalidBSON, `malformed BSON: ${reason}`);
}

function checkUtf8(bytes: Buffer, start: number, end: number): void {
  if (end - start < 256) {
    let seen = 0;
    let at = start;
    for (; at + 3 < end; at += 4) seen |= bytes[at] | bytes[at + 1] | bytes[at + 2] | bytes[at + 3];
    for (; at < end; at++) seen |= bytes[at];
    if (seen < 0x80) return;
  }
  if (!isUtf8(bytes.subarray(start, end))) throw invalid("a text is not valid UTF-8");
}

// Each check takes the offset of a value and the offset it must end by, and gives the offset where it does end.

function checkCString(bytes: Buffer, start: number, limit: number): number {
  let at = start;
  let seen = 0;
  for (; at < limit && bytes[at] !== 0; at++) seen |= bytes[at];
  if (at >= limit) throw invalid("a name or pattern has no end");
  if (seen >= 0x80) checkUtf8(bytes, start, at);
  return at + 1;
}

function checkLength(bytes: Buffer, at: number, limit: number, least: number, uncounted: number): number {
  const length = at + 4 <= limit ? readInt32(bytes, at) : -1;
  if (length < least || at + uncounted + length > limit) throw invalid("a length does not fit the bytes around it");
  return at + uncounted + length;
}

function checkString(bytes: Buffer, at: number, limit: number): number {
  const end = checkLength(bytes, at, limit, 1, 4);
  if (bytes[end - 1] !== 0) throw invalid("a string does not end in NUL");
  checkUtf8(bytes, at + 4, end - 1);
  return end;
}

function checkRareValue(bytes: Buffer, type: number, at: number, limit: number, levelsLeft: number): number {
  switch (type) {
    case BsonType.Null:
    case BsonType.Undefined:
    case BsonType.MinKey:
    case BsonType.MaxKey:
      return at;
    case BsonType.Decimal:
      return at + 16;
    case BsonType.JavaScript:
    case BsonType.Symbol:
      return checkString(bytes, at, limit);
    case BsonType.Binary: {
      const end = checkLength(bytes, at, limit, 0, 5);
      if (bytes[at + 4] === OLD_BINARY_SUBTYPE && checkLength(bytes, at + 5, end, 0, 4) !== end) {
        throw invalid("the two lengths of a binary value disagree");
      }
      return end;
    }
    case BsonType.Regex:
      return checkCString(bytes, checkCString(bytes, at, limit), limit);
    case BsonType.DbPointer:
      return checkString(bytes, at, limit) + 12;
    case BsonType.JavaScriptWithScope: {
      const end = checkLength(bytes, at, limit, 14, 0);
      if (checkDocument(bytes, checkString(bytes, at + 4, end), end, levelsLeft) !== end) {
        throw invalid("code and scope do not fill their length");
      }
      return end;
    }
    default:
      throw invalid(`unknown type ${type}`);
  }
}

function checkDocument(bytes: Buffer, start: number, limit: number, levelsLeft: number): number {
  if (levelsLeft === 0) throw new SherdError(Code.Overflow, "a document is nested past the limit");
  const last = checkLength(bytes, start, limit, 5, 0) - 1;
  let at = start + 4;
  while (at < last) {
    const type = bytes[at];
    at = checkCString(bytes, at + 1, last);
    switch (type) {
      case BsonType.Int32:
        at += 4;
        break;
      case BsonType.String:
        at = checkString(bytes, at, last);
        break;
      case BsonType.Double:
      case BsonType.Date:
      case BsonType.Timestamp:
      case BsonType.Int64:
        at += 8;
        break;
      case BsonType.Object:
      case BsonType.Array:
        at = checkDocument(bytes, at, last, levelsLeft - 1);
        break;
      case BsonType.ObjectId:
        at += 12;
        break;
      case BsonType.Boolean:
        if (bytes[at++] > 1) throw invalid("a boolean is neither 0 nor 1");
        break;
      default:
        at = checkRareValue(bytes, type, at, last, levelsLeft - 1);
    }
  }
  if (at !== last || bytes[last] !== 0) throw invalid("a document does not end where its length says");
  return last + 1;
}

/** Checks the document at `start`, which must end by `limit`, and gives the offset where it ends. */
export function validateBson(
  bytes: Buffer,
  start: number,
  limit: number,
  maxDepth: number = MAX_MESSAGE_DEPTH,
): number {
  return checkDocument(bytes, start, limit, maxDepth);
}

/** Checks that `bytes` are exactly one document. */
export function parseBson(bytes: Buffer, maxDepth: number = MAX_MESSAGE_DEPTH): Doc {
  if (validateBson(bytes, 0, bytes.length, maxDepth) !== bytes.length) throw invalid("bytes follow the document");
  return Doc.fromBson(bytes);
}

/** Refuses a valid document with more than `maxDepth` levels. One too small to hold so many is not walked. */
export function checkDepth(document: Doc, maxDepth: number): void {
  const smallestLevelBytes = 7;
  const source = document.source ?? document.bson;
  if (readInt32(source, document.offset) > maxDepth * smallestLevelBytes) {
    checkDocument(source, document.offset, source.length, maxDepth);
  }
}
