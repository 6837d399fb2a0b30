import { Doc, Double, parseJson } from "@sherd/document";
import { parseKeyPattern } from "@sherd/protocol";
import { expect, test } from "vitest";
import { checkUniqueIndexes } from "./key-pattern.ts";

test("any numeric 1 becomes an int32, and one field may be hashed in any position", () => {
  const pattern = parseKeyPattern(Doc.of({ a: new Double(1), "b.c": "hashed", d: 1n }));
  expect(pattern.values).toEqual([1, "hashed", 1]);
});

test.each([
  "{}",
  '{"a": -1}',
  '{"a": 2}',
  '{"a": true}',
  '{"a": "text"}',
  '{"a": "hashed", "b": "hashed"}',
  '{"": 1}',
  '{"a..b": 1}',
  '{"a.": 1}',
  '{"a.$b": 1}',
])("%s is no shard key", (json) => {
  expect(() => parseKeyPattern(parseJson(json))).toThrow(expect.objectContaining({ code: 2 }));
});

test("a key has at most 32 fields", () => {
  const withFields = (count) => Doc.fromEntries(Array.from({ length: count }, (_, i) => [`f${i}`, 1]));
  expect(parseKeyPattern(withFields(32)).size).toBe(32);
  expect(() => parseKeyPattern(withFields(33))).toThrow("1 to 32");
});

test("a unique index must start with the key's fields, and compare strings as the key does", () => {
  const check = (index) => () =>
    checkUniqueIndexes({ namespace: "d.c", indexes: [{ name: "u", unique: true, ...index }] }, Doc.of({ a: "hashed" }));
  expect(check({ key: Doc.of({ a: -1, b: 1 }) })).not.toThrow();
  expect(check({ key: Doc.of({ b: 1 }), unique: false })).not.toThrow();
  expect(check({ key: Doc.of({ _id: 1 }), name: "_id_" })).not.toThrow();
  expect(check({ key: Doc.of({ b: 1, a: 1 }) })).toThrow(expect.objectContaining({ code: 72 }));
  expect(check({ key: Doc.of({ a: 1 }), collation: Doc.of({ locale: "en" }) })).toThrow("no collation");
});
