import fc from "fast-check";
import { expect, test } from "vitest";
import { parse, toText } from "./json.ts";

test("any JSON comes back as it was", () => {
  const same = (value) => toText(parse(JSON.stringify(value, null, 1))) === JSON.stringify(value);
  fc.assert(fc.property(fc.jsonValue({ stringUnit: "binary" }), same), { seed: 1, numRuns: 300 });
});

test.each([
  ['{"b": 1.0, "2": 9007199254740993, "__proto__": 1}', '{"b":1.0,"2":9007199254740993,"__proto__":1}'],
  [`{ a.b: { $in: ['it\\'s "x"', -1e3,], }, größe: null }`, `{"a.b":{"$in":["it's \\"x\\"",-1e3]},"größe":null}`],
  ["[ISODate('2024-02-29'), NumberLong(7)]", '[{"$date":"2024-02-29T00:00:00Z"},{"$numberLong":"7"}]'],
  ["/^a\\/\\d/i", '{"$regularExpression":{"pattern":"^a\\\\/\\\\d","options":"i"}}'],
])("%s is sent as Extended JSON", (typed, sent) => {
  expect(toText(parse(typed))).toBe(sent);
});

test.each([
  ["{a: 1", "a comma or } at line 1, column 6, but found the end"],
  ["{\n  a: b}", "a value at line 2, column 6, but found b"],
  ['{}, "drop": 1', "the end at line 1, column 3"],
  ['{a: "\\q"}', "JSON's escapes"],
  ['{a: "open}', "a value at line 1, column 5"],
  ["[007]", "a value"],
])("%j is refused with its place", (typed, message) => {
  expect(() => parse(typed)).toThrow(message);
});
