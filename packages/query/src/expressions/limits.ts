/** Bounds on the values that expressions build. Parts are shared, so without them a few steps could double a value for ever. */
import { Binary, Code, Doc, MAX_DOCUMENT_BYTES, MAX_MESSAGE_DEPTH, SherdError, type Value } from "@sherd/document";

const MAX_VALUE_BYTES = 100 * 1024 * 1024;
/** What an element or field counts for, besides its name and any text or bytes in it. */
const SLOT_BYTES = 16;
const MAX_UTF8_BYTES_PER_UNIT = 3;

function checkBytes(bytes: number): void {
  if (bytes <= MAX_VALUE_BYTES) return;
  throw new SherdError(
    Code.ExceededMemoryLimit,
    `An expression cannot build a value of more than ${MAX_VALUE_BYTES} bytes`,
  );
}

/** Refuses an array before it is built. */
export function checkElementCount(count: number): void {
  checkBytes(count * SLOT_BYTES);
}

function addSize(value: Value, depth: number, bytesBefore: number): number {
  let bytes = bytesBefore + SLOT_BYTES;
  if (typeof value !== "object") return typeof value === "string" ? bytes + value.length : bytes;
  let children: readonly Value[];
  if (value instanceof Doc) {
    if (value.source !== undefined) return bytes + value.sizeBytes;
    for (const name of value.names) bytes += name.length;
    children = value.values;
  } else if (Array.isArray(value)) {
    children = value;
  } else {
    return value instanceof Binary ? bytes + value.bytes.length : bytes;
  }
  if (depth > MAX_MESSAGE_DEPTH) {
    throw new SherdError(Code.Overflow, `An expression cannot nest a value more than ${MAX_MESSAGE_DEPTH} levels deep`);
  }
  for (const child of children) {
    bytes = addSize(child, depth + 1, bytes);
    checkBytes(bytes);
  }
  return bytes;
}

/** Counts the parts of a value while it is built: gives the new total, or refuses it. */
export function chargeFor(part: Value, bytesSoFar: number, levelsAbove = 1): number {
  const bytes = addSize(part, levelsAbove + 1, bytesSoFar);
  checkBytes(bytes);
  return bytes;
}

export function bounded<Built extends Value>(value: Built): Built {
  addSize(value, 1, 0);
  return value;
}

export function checkTextLength(length: number): void {
  if (length < MAX_DOCUMENT_BYTES) return;
  throw new SherdError(16493, `An expression cannot build a string of ${MAX_DOCUMENT_BYTES} bytes or more`);
}

export function boundedText(text: string): string {
  if (text.length * MAX_UTF8_BYTES_PER_UNIT >= MAX_DOCUMENT_BYTES) checkTextLength(Buffer.byteLength(text));
  return text;
}
