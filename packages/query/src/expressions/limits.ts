/** Bounds on the values that expressions build. Parts are shared, so without them a few steps could double a value for ever. */
import { Binary, Code, Doc, MAX_DOCUMENT_BYTES, MAX_VALUE_DEPTH, SherdError, type Value } from "@sherd/document";
import { type Budget, STEPS_PER_CHECK } from "@sherd/runtime";
import type { Evaluate } from "./result.ts";

const MAX_VALUE_BYTES = 100 * 1024 * 1024;
/** What an element or field counts for, besides its name and any text or bytes in it. */
const SLOT_BYTES = 16;
export const MAX_ELEMENTS = MAX_VALUE_BYTES / SLOT_BYTES - 1;
/** One operator may compare or measure values of any size, so only this many run between two checks. */
const OPERATOR_STEPS = STEPS_PER_CHECK / 16;
/** Making a text this long takes enough time and memory to call for a check of its own. */
const LONG_TEXT_LENGTH = 1024 * 1024;
const MAX_SPREAD_ARGUMENTS = 1000;
/** Room for any document that can be stored, whose elements count for up to twice their bytes. */
const MAX_ENCODED_BYTES = 2 * MAX_DOCUMENT_BYTES;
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
  checkBytes((count + 1) * SLOT_BYTES);
}

interface Size {
  readonly bytes: number;
  readonly levels: number;
}

/** Large values are measured once, however often they are wrapped, shared or appended to. */
const knownSizes = new WeakMap<Value[] | Doc, Size>();
const REMEMBERED_BYTES = 1024;

function remember(container: Value[] | Doc, size: Size): Size {
  checkBytes(size.bytes);
  if (size.bytes >= REMEMBERED_BYTES) knownSizes.set(container, size);
  return size;
}

function checkLevels(levels: number): void {
  if (levels <= MAX_VALUE_DEPTH) return;
  throw new SherdError(Code.Overflow, `An expression cannot nest a value more than ${MAX_VALUE_DEPTH} levels deep`);
}

/** A document that is a view of bytes counts as those bytes. */
function isContainer(value: Value): value is Value[] | Doc {
  return typeof value === "object" && (Array.isArray(value) || (value instanceof Doc && value.source === undefined));
}

function leafBytes(value: Value): number {
  if (typeof value !== "object") return typeof value === "string" ? SLOT_BYTES + value.length : SLOT_BYTES;
  return SLOT_BYTES + (value instanceof Doc ? value.sizeBytes : value instanceof Binary ? value.bytes.length : 0);
}

function measure(container: Value[] | Doc, levelsAbove: number): Size {
  const known = knownSizes.get(container);
  checkLevels(levelsAbove + (known?.levels ?? 1));
  if (known) return known;
  let bytes = SLOT_BYTES;
  let levelsBelow = 0;
  if (!Array.isArray(container)) for (const name of container.names) bytes += name.length;
  const children = Array.isArray(container) ? container : container.values;
  for (let at = 0; at < children.length; at++) {
    const child = children[at];
    if (isContainer(child)) {
      const size = measure(child, levelsAbove + 1);
      bytes += size.bytes;
      levelsBelow = Math.max(levelsBelow, size.levels);
    } else {
      bytes += leafBytes(child);
    }
  }
  return remember(container, { bytes, levels: levelsBelow + 1 });
}

/** Counts the parts of a value while it is built: gives the new total, or refuses it. */
export function chargeFor(part: Value, bytesSoFar: number, levelsAbove = 1): number {
  const bytes = bytesSoFar + (isContainer(part) ? measure(part, levelsAbove).bytes : leafBytes(part));
  checkBytes(bytes);
  return bytes;
}

export function bounded<Built extends Value[] | Doc>(value: Built): Built {
  measure(value, 0);
  return value;
}

/** Refuses a value that would take seconds to encode. */
export function encodable<Given extends Value | undefined>(value: Given): Given {
  if (chargeFor(value ?? null, 0, 0) <= MAX_ENCODED_BYTES) return value;
  throw new SherdError(
    Code.BSONObjectTooLarge,
    `An expression cannot encode a value of more than ${MAX_ENCODED_BYTES} bytes`,
  );
}

export function joinArrays(arrays: Value[][]): Value[] {
  let bytes = SLOT_BYTES;
  let levels = 1;
  for (const array of arrays) {
    const size = measure(array, 0);
    bytes += size.bytes - SLOT_BYTES;
    levels = Math.max(levels, size.levels);
  }
  checkBytes(bytes);
  const joined = arrays.length <= MAX_SPREAD_ARGUMENTS ? ([] as Value[]).concat(...arrays) : arrays.flat();
  remember(joined, { bytes, levels });
  return joined;
}

/**
 * Counts a part's work, and its result as held. What its operands held is let go, unless the result is an array or
 * a document, which may contain them.
 */
export function metered(evaluate: Evaluate, budget: Budget): Evaluate {
  return (root) => {
    const bytesBefore = budget.heldBytes;
    budget.spend(OPERATOR_STEPS);
    const value = evaluate(root);
    if (typeof value === "string") {
      budget.hold(bytesBefore + value.length);
      if (value.length >= LONG_TEXT_LENGTH) budget.spend(STEPS_PER_CHECK);
    } else if (Array.isArray(value)) budget.hold(Math.max(budget.heldBytes, bytesBefore + value.length * SLOT_BYTES));
    else if (value instanceof Binary) budget.hold(bytesBefore + value.bytes.length);
    else if (!(value instanceof Doc)) budget.hold(bytesBefore);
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
