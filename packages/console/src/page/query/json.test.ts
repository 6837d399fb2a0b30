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
  ["[ISODate('2024-02-29'), NumberLong(7)]", '[{"$date":{"$numberLong":"1709164800000"}},{"$numberLong":"7"}]'],
  ...[
    "new Date('2024-02-29 01:00')",
    "new Date('2024-02-29T02:00:00.000+0100')",
    "new Date(1709168400000)",
    "new Date(2024, 1, 29, 1)",
  ].map((typed) => [typed, '{"$date":{"$numberLong":"1709168400000"}}']),
  [
    "[NumberInt(4), NumberInt('4'), Long(9007199254740993), MinKey]",
    '[{"$numberInt":"4"},{"$numberInt":"4"},{"$numberLong":"9007199254740993"},{"$minKey":1}]',
  ],
  [
    "{ new: Timestamp(1, 2), Date: BinData(4, 'AQ==') }",
    '{"new":{"$timestamp":{"t":1,"i":2}},"Date":{"$binary":{"base64":"AQ==","subType":"04"}}}',
  ],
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
  ["new Thing()", "a type such as Date or ObjectId at line 1, column 5"],
  ["new Date('2023-02-29')", "Date(2023-02-29) is not valid"],
  ["new Date('01/02/2024')", 'write it like Date("2024-01-31T12:00:00Z")'],
  ["ObjectId()", "ObjectId() is not valid"],
])("%j is refused, and the message says why", (typed, message) => {
  expect(() => parse(typed)).toThrow(message);
});
