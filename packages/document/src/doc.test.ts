import { BSON } from "bson";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Code, checkDepth, Doc, Double, formatJson, MAX_MESSAGE_DEPTH, parseBson, parseJson } from "./index.ts";
import { documents } from "./testing/values.ts";

const runs = { seed: 1, numRuns: 2000 };
const failsWith = (code) => expect.objectContaining({ code });
const nested = (levels) => (levels === 1 ? Doc.EMPTY : Doc.of({ a: nested(levels - 1) }));

test("a document survives encoding, validation and decoding byte for byte", () => {
  fc.assert(
    fc.property(documents, ({ bson }) => Doc.fromEntries(parseBson(bson).entries()).bson.equals(bson)),
    runs,
  );
});

test("a document survives canonical Extended JSON", () => {
  fc.assert(
    fc.property(documents, (document) => parseJson(formatJson(document, "canonical")).bson.equals(document.bson)),
    runs,
  );
});

test("the bytes are those of the bson library", () => {
  const text = '{"a":1,"b":[1.5,"é",null],"c":{"$date":"2020-01-02T03:04:05Z"},"d":{"$numberDecimal":"1.10"}}';
  expect(parseJson(text).bson.equals(BSON.serialize(BSON.EJSON.parse(text)))).toBe(true);
  expect(formatJson(parseJson(text))).toBe(text);
});

test("a field read in place is the field that decoding gives", () => {
  fc.assert(
    fc.property(documents, fc.constantFrom("", "a", "é", "a\0", "__proto__"), (document, name) => {
      const wrap = (value) => Doc.of({ value }).bson;
      return wrap(Doc.fromBson(document.bson).get(name)).equals(wrap(document.get(name)));
    }),
    runs,
  );
});

test("JSON keeps field order, number types and large integers", () => {
  expect(parseJson('{"2":1,"1":1.0,"__proto__":9007199254740993}').entries()).toEqual([
    ["2", 1],
    ["1", new Double(1)],
    ["__proto__", 9007199254740993n],
  ]);
});

test.each([
  "",
  "{",
  '{"a":1,}',
  "[1 2]",
  '"\\x"',
  '"\\ud800"',
  "01",
  "1e999",
  '{"$oid":"1"}',
  '{"$numberDouble":"infinity"}',
  '{"$date":"2021-02-30"}',
  '{"a\\u0000":1}',
])("malformed JSON is refused: %s", (text) => {
  expect(() => parseJson(text)).toThrow(failsWith(Code.FailedToParse));
});

test("every truncation of a document is refused", () => {
  const { bson } = parseJson('{"a":"text","b":[{"c":1.5}],"d":true}');
  for (let length = 0; length < bson.length; length++)
    expect(() => parseBson(bson.subarray(0, length))).toThrow(failsWith(Code.InvalidBSON));
});

test("nesting is taken up to the limit and refused past it", () => {
  expect(parseBson(nested(MAX_MESSAGE_DEPTH).bson).size).toBe(1);
  expect(() => parseBson(nested(MAX_MESSAGE_DEPTH + 1).bson)).toThrow(failsWith(Code.Overflow));
  expect(() => parseJson("[".repeat(100_000))).toThrow(failsWith(Code.Overflow));
  expect(() => checkDepth(nested(11), 10)).toThrow(failsWith(Code.Overflow));
});

test("a wide document that is searched often is decoded once, and gives the same answers", () => {
  const names = Array.from({ length: 2000 }, (_, at) => `f${at % 1999}`);
  const { bson } = Doc.fromFields(names, [...names.keys()]);
  const wide = Doc.fromBson(bson);
  const read = () => names.map((name) => wide.get(name));
  expect(read()).toEqual(names.map((_, at) => at % 1999));
  // Decoded numbers no longer depend on the bytes.
  bson.fill(0, 4);
  expect([read()[1998], wide.has("f7"), wide.has("g")]).toEqual([1998, true, false]);
});
