import { Code, formatJson } from "@sherd/document";
import { expect, test } from "vitest";
import { compileValidator, Scope } from "../index.ts";
import { bson, codeOf, decimal, double, long } from "../testing/documents.ts";

const compile = (spec) => compileValidator(bson(spec), new Scope());
const errInfo = (spec, doc) => JSON.parse(formatJson(compile(spec)(bson(doc))));

test.each([
  [{ type: "number" }, [1, decimal("1")], ["1", [1]]],
  [{ bsonType: ["int", "null"] }, [1, null], [long(1)]],
  [{ enum: [1, { x: 1, y: 2 }] }, [double(1), { y: 2, x: 1 }], [2]],
  [{ minimum: 1, maximum: 3, exclusiveMaximum: true }, [1, "text"], [0, 3]],
  [{ multipleOf: 0.1 }, [0.3, 2], [0.35]],
  [{ minLength: 2, maxLength: 2 }, ["😀é", 5], ["😀", "abc"]],
  [{ pattern: "^a" }, ["ab"], ["ba"]],
  [{ minItems: 1, maxItems: 2, uniqueItems: true }, [[1, 2]], [[], [1, 2, 3], [1, long(1)]]],
  [{ items: { type: "string" } }, [[], ["a"]], [["a", 1]]],
  [{ items: [{ type: "string" }], additionalItems: false }, [["a"]], [[1], ["a", "b"]]],
  [{ required: ["x"], maxProperties: 1 }, [{ x: null }], [{}, { x: 1, y: 1 }]],
  [
    { properties: { x: {} }, patternProperties: { "^n": { type: "number" } }, additionalProperties: false },
    [{ x: 1, n1: 1 }],
    [{ n1: "" }, { y: 1 }],
  ],
  [{ dependencies: { x: ["y"], y: { minProperties: 2 } } }, [{}, { x: 1, y: 1 }], [{ x: 1 }, { y: 1 }]],
  [{ allOf: [{ minimum: 1 }, { not: { enum: [2] } }] }, [1], [0, 2]],
  [{ anyOf: [{ minimum: 5 }, { maximum: 1 }] }, [0, 6], [3]],
  [{ oneOf: [{ minimum: 5 }, { multipleOf: 2 }] }, [2, 5], [3, 6]],
])("the schema %j accepts %j and explains the rest", (a, valid, invalid) => {
  const validate = compile({ $jsonSchema: { properties: { a } } });
  for (const value of valid) expect(validate(bson({ a: value }))).toBeUndefined();
  for (const value of invalid) expect(formatJson(validate(bson({ a: value })))).toContain('"propertyName":"a"');
});

test("errInfo of a schema names the document, the field and the rule", () => {
  const $jsonSchema = { required: ["name"], properties: { age: { minimum: 0, description: "in years" } } };
  const broken = { operatorName: "minimum", specifiedAs: { minimum: 0 }, consideredValue: -1 };
  expect(errInfo({ $jsonSchema }, { _id: 7, age: -1 })).toMatchObject({
    failingDocumentId: 7,
    details: {
      operatorName: "$jsonSchema",
      schemaRulesNotSatisfied: [
        { operatorName: "required", missingProperties: ["name"] },
        {
          operatorName: "properties",
          propertiesNotSatisfied: [{ propertyName: "age", description: "in years", details: [broken] }],
        },
      ],
    },
  });
});

test("errInfo of query operators lists only the clauses that fail", () => {
  expect(errInfo({ a: { $gt: 0, $lt: 5 }, b: { $exists: true } }, { _id: 1, a: 9 }).details).toMatchObject({
    operatorName: "$and",
    clausesNotSatisfied: [
      { index: 1, details: { operatorName: "$lt", specifiedAs: { a: { $lt: 5 } }, consideredValue: 9 } },
      { index: 2, details: { operatorName: "$exists" } },
    ],
  });
});

test("an account too large for a reply is left out", () => {
  expect(Object.keys(errInfo({ a: 1 }, { _id: 1, a: "x".repeat(2 ** 20) }).details)).toEqual(["note"]);
});

test.each([
  [{ $jsonSchema: { $ref: "#" } }, Code.FailedToParse],
  [{ $jsonSchema: { type: "integer" } }, Code.FailedToParse],
  [{ $jsonSchema: { required: [] } }, Code.FailedToParse],
  [{ $jsonSchema: { minimum: "1" } }, Code.TypeMismatch],
  [{ $sampleRate: 0.5 }, Code.QueryFeatureNotAllowed],
])("the validator %j is refused with code %i", (spec, code) => {
  expect(codeOf(() => compile(spec))).toBe(code);
});
