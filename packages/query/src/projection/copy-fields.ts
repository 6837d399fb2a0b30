// A projection that only keeps and drops fields works on a document's bytes, and decodes no value.
import { BsonType, BsonWriter, Doc, readText, skipCString, skipValue } from "@sherd/document";
import type { Branch } from "./branch.ts";

const writer = new BsonWriter(4096);

function copyDocument(branch: Branch, source: Buffer, offset: number, keepsOthers: boolean): void {
  const start = writer.begin();
  // The fields from `keptFrom` on stay as they are, and are copied together.
  let at = offset + 4;
  let keptFrom = at;
  while (source[at] !== 0) {
    const type = source[at];
    const valueAt = skipCString(source, at + 1);
    const end = skipValue(source, type, valueAt);
    const mayBeNamed = (branch.lengthBits & (1 << (valueAt - at - 2))) !== 0;
    const node = mayBeNamed ? branch.children.get(readText(source, at + 1, valueAt - 1)) : undefined;
    if (node?.kind === "branch" && hasFields(type)) {
      writer.raw(source, keptFrom, valueAt);
      copyWithin(node, source, type, valueAt, keepsOthers);
      keptFrom = end;
    } else if (node?.kind === "drop" || (!keepsOthers && node?.kind !== "keep")) {
      if (keptFrom < at) writer.raw(source, keptFrom, at);
      keptFrom = end;
    }
    at = end;
  }
  writer.raw(source, keptFrom, at);
  writer.end(start);
}

function copyArray(branch: Branch, source: Buffer, offset: number, keepsOthers: boolean): void {
  const start = writer.begin();
  for (let at = offset + 4, count = 0; source[at] !== 0; ) {
    const type = source[at];
    const valueAt = skipCString(source, at + 1);
    at = skipValue(source, type, valueAt);
    if (!hasFields(type) && !keepsOthers) continue;
    writer.header(type, String(count++));
    if (hasFields(type)) copyWithin(branch, source, type, valueAt, keepsOthers);
    else writer.raw(source, valueAt, at);
  }
  writer.end(start);
}

function hasFields(type: BsonType): boolean {
  return type === BsonType.Object || type === BsonType.Array;
}

function copyWithin(branch: Branch, source: Buffer, type: BsonType, offset: number, keepsOthers: boolean): void {
  if (type === BsonType.Object) copyDocument(branch, source, offset, keepsOthers);
  else copyArray(branch, source, offset, keepsOthers);
}

export function copyFields(top: Branch, source: Buffer, offset: number, keepsOthers: boolean): Doc {
  writer.reset();
  copyDocument(top, source, offset, keepsOthers);
  return Doc.fromBson(writer.take());
}
