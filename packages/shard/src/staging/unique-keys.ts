import { afterPrefix, type Key } from "@sherd/document";
import {
  DOCUMENT_PREFIX_BYTES,
  documentKeyOfEntry,
  indexSpan,
  type KeySpan,
  locatorInRanges,
  type Reader,
} from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";

const HOLDERS_READ = { keysOnly: true, limit: 4 };

/** The entries that an index has under one key. A lock on the span's start stands for the key. */
export function entriesOf(collection: Collection, { definition }: StoredIndex, indexKey: Key): KeySpan {
  return indexSpan(collection.id, definition.id, indexKey, afterPrefix(indexKey));
}

/** Whether any of these index entries is of a document that the shard owns, other than the one at `key`. */
export function isTaken(reader: Reader, collection: Collection, entries: KeySpan, key: Buffer): boolean {
  for (let rest: KeySpan | undefined = entries; rest !== undefined; ) {
    const page = reader.read(rest, HOLDERS_READ);
    for (const cursor = page.cursor(); cursor.next(); ) {
      const holder = documentKeyOfEntry(cursor.bytes, cursor.keyStart, cursor.keyEnd);
      if (!holder.equals(key) && locatorInRanges(collection.ranges.owned, holder, DOCUMENT_PREFIX_BYTES, holder.length))
        return true;
    }
    rest = page.rest;
  }
  return false;
}
