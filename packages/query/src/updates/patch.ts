import {
  BsonWriter,
  copyBytes,
  Doc,
  readInt32,
  readText,
  skipCString,
  skipValue,
  typeOf,
  type Value,
  writeInt32,
} from "@sherd/document";

const writer = new BsonWriter(4096);

/**
 * Copies a document's bytes around the changed fields. An undefined value removes its field, and new fields go last.
 * `changes` is used up.
 */
export function patchFields(doc: Doc, changes: Map<string, Value | undefined>): Doc {
  const bytes = doc.source ?? doc.bson;
  const last = doc.offset + readInt32(bytes, doc.offset) - 1;
  writer.reset();
  const start = writer.begin();
  let copiedTo = doc.offset + 4;
  for (let at = copiedTo; at < last && changes.size > 0; ) {
    const valueAt = skipCString(bytes, at + 1);
    const end = skipValue(bytes, bytes[at], valueAt);
    const name = readText(bytes, at + 1, valueAt - 1);
    const value = changes.get(name);
    if (changes.delete(name)) {
      writer.raw(bytes, copiedTo, at);
      if (value !== undefined) writer.element(name, value);
      copiedTo = end;
    }
    at = end;
  }
  writer.raw(bytes, copiedTo, last);
  for (const [name, value] of changes) if (value !== undefined) writer.element(name, value);
  writer.end(start);
  return Doc.fromBson(writer.take());
}

/** As `patchFields`, for the one element at `at` of the document at `start`, or with -1 for a new one. */
export function patchField(bytes: Buffer, start: number, at: number, name: string, value: Value | undefined): Doc {
  const end = start + readInt32(bytes, start);
  const from = at < 0 ? end - 1 : at;
  const to = at < 0 ? from : skipValue(bytes, bytes[at], skipCString(bytes, at + 1));
  writer.reset();
  if (value !== undefined) writer.element(name, value);
  const { length } = writer;
  const patched = Buffer.allocUnsafe(end - start - (to - from) + length);
  if (length === to - from) copyBytes(bytes, start, end, patched, 0);
  else {
    copyBytes(bytes, start, from, patched, 0);
    copyBytes(bytes, to, end, patched, from - start + length);
    writeInt32(patched, 0, patched.length);
  }
  writer.moveTo(patched, from - start);
  return Doc.fromBson(patched);
}

/** Whether two values have the same type and the same bytes, so that writing one over the other changes nothing. */
export function isIdentical(a: Value | undefined, b: Value | undefined): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || typeOf(a) !== typeOf(b)) return false;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, i) => isIdentical(item, b[i]));
  writer.reset();
  writer.value(a);
  const length = writer.length;
  writer.value(b);
  const both = writer.take();
  return both.length === 2 * length && both.compare(both, length, both.length, 0, length) === 0;
}
