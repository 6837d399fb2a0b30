import { Code, Doc, encodeKey, hashValue, MAX_KEY, MIN_KEY, type Value } from "@sherd/document";
import { FULL_RANGE, pointRange, rangeContains, ShardKey } from "@sherd/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DocumentKeys } from "./document-keys.ts";
import { DOCUMENT_PREFIX_BYTES, documentKey, locatorInRanges } from "./keyspace.ts";

test.each<[Record<string, Value>, Value[]]>([
  [{ _id: 1 }, [7]],
  [{ site: 1, _id: 1 }, ["east", 7]],
  [{ _id: "hashed" }, [hashValue(7), 7]],
  [{ site: 1, "missing.field": 1 }, ["east", null, 7]],
])("under the shard key %o a document's key holds its _id once", (pattern, values) => {
  const shardKey = new ShardKey(Doc.of(pattern));
  const keys = new DocumentKeys(3, shardKey);
  const document = Doc.of({ _id: 7, site: "east" });
  expect(keys.of(document)).toEqual(documentKey(3, encodeKey(values)));
  expect(keys.at(shardKey.keyOf(document), 7n)).toEqual(keys.of(document));
});

test("an array in the shard key is refused", () => {
  const keys = new DocumentKeys(3, new ShardKey(Doc.of({ a: 1 })));
  expect(() => keys.of(Doc.of({ _id: 1, a: [1] }))).toThrow(expect.objectContaining({ code: Code.ShardKeyNotFound }));
});

test("a locator is in some ranges exactly if its shard key is", () => {
  const value = fc.constantFrom<Value>(MIN_KEY, null, -1, 0, 1, "", "a", "a\0", "ab", MAX_KEY);
  const keys = new DocumentKeys(3, new ShardKey(Doc.of({ a: 1 })));
  const agree = fc.property(fc.uniqueArray(value), value, value, (bounds, a, _id) => {
    const sorted = bounds.map((bound) => encodeKey([bound])).sort(Buffer.compare);
    const pairs = sorted.flatMap((max, i) => (i % 2 ? [{ min: sorted[i - 1], max }] : []));
    const key = keys.of(Doc.of({ _id, a }));
    for (const ranges of [pairs, sorted.map(pointRange), [FULL_RANGE]]) {
      const expected = ranges.some((range) => rangeContains(range, encodeKey([a])));
      expect(locatorInRanges(ranges, key, DOCUMENT_PREFIX_BYTES, key.length)).toBe(expected);
    }
  });
  fc.assert(agree, { seed: 1, numRuns: 500 });
});
