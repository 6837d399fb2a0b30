/** Bounds on the values that expressions build. Parts are shared, so without them a few steps could double a value for ever. */
import { Binary, Code, Doc, MAX_DOCUMENT_BYTES, MAX_MESSAGE_DEPTH, SherdError, type Value } from "@sherd/document";
import { STEPS_PER_CHECK, type WorkMeter } from "../work-meter.ts";
import type { Evaluate } from "./result.ts";

const MAX_VALUE_BYTES = 100 * 1024 * 1024;
/** What an element or field counts for, besides its name and any text or bytes in it. */
const SLOT_BYTES = 16;
export const MAX_ELEMENTS = MAX_VALUE_BYTES / SLOT_BYTES;
/** One operator may compare or measure values of any size, so only this many run between two checks. */
const OPERATOR_STEPS = STEPS_PER_CHECK / 16;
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

/** The sizes of long joined arrays, so that appending to one in a loop does not measure it again each time. */
const joinedBytes = new WeakMap<Value[], number>();
const REMEMBERED_LENGTH = 64;

export function joinArrays(arrays: Value[][]): Value[] {
  let bytes = 0;
  for (const array of arrays) {
    const known = array.length < REMEMBERED_LENGTH ? undefined : joinedBytes.get(array);
    bytes = known === undefined ? addSize(array, 1, bytes - SLOT_BYTES) : bytes + known;
    checkBytes(bytes);
  }
  const joined = arrays.length === 2 ? arrays[0].concat(arrays[1]) : arrays.flat();
  if (joined.length >= REMEMBERED_LENGTH) joinedBytes.set(joined, bytes);
  return joined;
}

/**
 * Counts a part's work, and its result as held. What its operands held is let go, unless the result is an array or
 * a document, which may contain them.
 */
export function metered(evaluate: Evaluate, meter: WorkMeter): Evaluate {
  return (root) => {
    const bytesBefore = meter.heldBytes;
    meter.spend(OPERATOR_STEPS);
    const value = evaluate(root);
    if (typeof value === "string") meter.hold(bytesBefore + value.length);
    else if (Array.isArray(value)) meter.hold(Math.max(meter.heldBytes, bytesBefore + value.length * SLOT_BYTES));
    else if (value instanceof Binary) meter.hold(bytesBefore + value.bytes.length);
    else if (!(value instanceof Doc)) meter.hold(bytesBefore);
    return value;
  };
}

export function checkTextLength(length: number): void {
  if (length < MAX_DOCUMENT_BYTES) return;
  throw new SherdError(16493, `An expression cannot build a string of ${MAX_DOCUMENT_BYTES} bytes or more`);
}

export function boundedText(text: string): string {
  if (text.length * MAX_UTF8_BYTES_PER_UNIT >= MAX_DOCUMENT_BYTES) checkTextLength(Buffer.byteLength(text));
  return text;
}
