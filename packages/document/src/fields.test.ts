import { expect, test } from "vitest";
import { Code, Doc, Double, FieldParser, field } from "./index.ts";

const parser = new FieldParser({
  name: field.string.required(),
  limit: field.count(0),
  sort: field.document.strict(),
  tailable: field.boolean.refused("A tailable cursor"),
  hedge: field.flag.noEffect("one member answers"),
  parts: field.arrayOf(field.nested({ at: field.integer.required() })),
});
const parse = (fields) => parser.parse(Doc.of({ name: "a", ...fields }), "demo");

test("gives converted values, and takes null as left out", () => {
  expect(parse({ limit: new Double(2.9), hedge: 1, parts: [Doc.of({ at: 5n })], tailable: false })).toEqual({
    name: "a",
    limit: 2,
    hedge: true,
    parts: [{ at: 5 }],
  });
  expect(parse({ limit: null })).toEqual({ name: "a" });
});

test.each([
  [{ name: null }, Code.IDLFailedToParse, "demo.name is required"],
  [{ sort: null }, Code.TypeMismatch, "demo.sort must be a document, not null"],
  [{ limit: -1 }, Code.BadValue, "demo.limit must be at least 0"],
  [{ hedge: "yes" }, Code.TypeMismatch, "demo.hedge must be a boolean"],
  [{ tailable: true }, Code.CommandNotSupported, "A tailable cursor"],
  [{ parts: [Doc.EMPTY] }, Code.IDLFailedToParse, "demo.parts.at is required"],
  [{ toString: 1 }, Code.IDLUnknownField, "unknown field of demo"],
])("refuses %o", (fields, code, message) => {
  expect(() => parse(fields)).toThrow(expect.objectContaining({ code, message: expect.stringContaining(message) }));
});

test("refuses a field that is given twice", () => {
  const twice = Doc.fromFields(["name", "name"], ["a", "b"]);
  expect(() => parser.parse(twice, "demo")).toThrow(expect.objectContaining({ code: Code.IDLDuplicateField }));
});
