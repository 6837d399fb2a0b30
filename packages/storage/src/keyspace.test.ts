import { afterPrefix, encodeKey } from "@sherd/document";
import { expect, test } from "vitest";
import type { KeySpan } from "./key-span.ts";
import {
  collectionIdOf,
  collectionSpan,
  documentKey,
  documentKeyOfEntry,
  documentSpan,
  entryLocatorEnd,
  entryLocatorStart,
  indexEntryKey,
  indexSpan,
  isDocumentKey,
  stateKey,
  stateKindOf,
  stateSpan,
} from "./keyspace.ts";
import { Batch } from "./records.ts";
import { bytes, entriesOf, openStore } from "./testing/stores.ts";

test("the layout of keys is the documented one", () => {
  const document = documentKey(0x01020304, bytes("\xaa\xbb"));
  const entry = indexEntryKey(5, encodeKey([null]), document);
  const state = stateKey(3, 258, bytes("a"));
  expect([document, entry, state].map((key) => key.toString("hex"))).toEqual([
    "020102030400aabb",
    "0201020304010000000515aabb02",
    "01030000010261",
  ]);
  expect([document, entry, state].map((key) => [isDocumentKey(key), collectionIdOf(key), stateKindOf(key)])).toEqual([
    [true, 0x01020304, undefined],
    [false, 0x01020304, undefined],
    [false, undefined, 3],
  ]);
  expect(() => documentKey(2 ** 32, document)).toThrow(RangeError);
});

test("each span holds its own keys and none of its neighbours'", async () => {
  const store = await openStore();
  const ids = [0, 255, 256, 0xffffffff];
  const batch = new Batch();
  for (const id of ids) {
    for (let n = 0; n < 10; n++) {
      const key = documentKey(id, encodeKey([n]));
      batch.put(key, bytes(`d${n}`)).put(stateKey(255, id, encodeKey([n])));
      for (const indexId of ids) batch.put(indexEntryKey(indexId, encodeKey([n % 2]), key));
    }
  }
  await store.write(batch.bytes);
  const count = (span: KeySpan): number => store.read(span).count;
  const odd = encodeKey([1]);
  expect(count(stateSpan(255))).toBe(40);
  for (const id of ids) {
    expect([collectionSpan(id), documentSpan(id), indexSpan(id, id), stateSpan(255, id)].map(count)).toEqual([
      50, 10, 10, 10,
    ]);
    expect(count(documentSpan(id, encodeKey([3]), encodeKey([7])))).toBe(4);
    const fetched = store.read(indexSpan(id, id, odd, afterPrefix(odd)), { fetch: true, reverse: true });
    expect(entriesOf(fetched).map(([, value]) => value)).toEqual(["d9", "d7", "d5", "d3", "d1"]);
  }
});

test.each([1, 252, 253, 254, 70_000])("an index entry leads to its document, with an _id of %i bytes", async (size) => {
  const store = await openStore();
  const locator = encodeKey(["x".repeat(size)]);
  const key = documentKey(7, locator);
  const entry = indexEntryKey(1, encodeKey(["found", 1]), key);
  const dangling = indexEntryKey(1, encodeKey(["dangling"]), documentKey(7, encodeKey([0])));
  await store.write(new Batch().put(key, bytes("document")).put(entry).put(dangling).bytes);

  const page = await store.scan(indexSpan(7, 1), { fetch: true, limit: 1 });
  const cursor = page.cursor();
  expect([page.count, page.rest, cursor.next(), cursor.value().toString()]).toEqual([1, undefined, true, "document"]);
  const { bytes: packed, keyStart, keyEnd } = cursor;
  expect(packed.subarray(entryLocatorStart(packed, keyEnd), entryLocatorEnd(packed, keyEnd)).equals(locator)).toBe(
    true,
  );
  expect(documentKeyOfEntry(packed, keyStart, keyEnd).equals(key)).toBe(true);
  expect(() => store.read(documentSpan(7), { fetch: true })).toThrow(/Only index entries/);
});
