import { Doc, readText, readValue, skipCString, skipValue, type Value } from "@sherd/document";

/** A bit for the length in bytes of a name, modulo 32. A field whose bit is not in a set of these need not be decoded. */
export function lengthBitOf(name: string): number {
  return 1 << Buffer.byteLength(name);
}

/** The fields of a document that have one of the `wanted` names. `lengthBits` has the bit of each of those. */
export function namedFields(document: Doc, wanted: { has(name: string): boolean }, lengthBits: number): Doc {
  const { source } = document;
  const names: string[] = [];
  const values: Value[] = [];
  if (source === undefined) {
    for (let at = 0; at < document.size; at++) {
      if (!wanted.has(document.names[at])) continue;
      names.push(document.names[at]);
      values.push(document.values[at]);
    }
    return Doc.fromFields(names, values);
  }
  for (let at = document.offset + 4; source[at] !== 0; ) {
    const type = source[at];
    const valueAt = skipCString(source, at + 1);
    const name = (lengthBits & (1 << (valueAt - at - 2))) === 0 ? undefined : readText(source, at + 1, valueAt - 1);
    if (name !== undefined && wanted.has(name)) {
      names.push(name);
      values.push(readValue(source, type, valueAt));
    }
    at = skipValue(source, type, valueAt);
  }
  return Doc.fromFields(names, values);
}
