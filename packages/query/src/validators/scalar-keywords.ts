import { Code, compare, Doc, identityOf, isNumeric, typeName, typeOf, type Value } from "@sherd/document";
import { countCodePoints } from "../expressions/code-points.ts";
import { typesNamed } from "../filters/operands.ts";
import { comparisonTest } from "../filters/value-tests.ts";
import { isNotANumber, isZero, remainder, toDecimal } from "../numbers/index.ts";
import { compilePattern } from "../regex/pattern.ts";
import { type Keyword, type KeywordTable, type Rule, ruleFor } from "./keyword.ts";

const JSON_TYPES = new Map([
  ["object", "object"],
  ["array", "array"],
  ["number", "number"],
  ["boolean", "bool"],
  ["string", "string"],
  ["null", "null"],
]);

const isString = (value: Value): value is string => typeof value === "string";

export const SCALAR_KEYWORDS: KeywordTable = {
  title: annotation,
  description: annotation,
  type: typeRule,
  bsonType: typeRule,
  enum(keyword) {
    const options = keyword.list();
    const allowed = new Set(options.map(schemaIdentity));
    if (allowed.size < options.length) keyword.refuse("each value once", Code.FailedToParse);
    return {
      holds: (value) => allowed.has(schemaIdentity(value)),
      explain: (value) => keyword.account("it is none of the listed values", value),
    };
  },
  minimum: (keyword) => boundRule(keyword, keyword.siblings.get("exclusiveMinimum") === true ? "$gt" : "$gte"),
  maximum: (keyword) => boundRule(keyword, keyword.siblings.get("exclusiveMaximum") === true ? "$lt" : "$lte"),
  exclusiveMinimum: (keyword) => exclusiveFlag(keyword, "minimum"),
  exclusiveMaximum: (keyword) => exclusiveFlag(keyword, "maximum"),
  multipleOf(keyword) {
    if (compare(keyword.number(), 0) <= 0) keyword.refuse("a number above zero", Code.FailedToParse);
    const divisor = toDecimal(keyword.number());
    return ruleFor(
      isNumeric,
      (value) => !isNotANumber(value) && isZero(remainder(toDecimal(value), divisor)),
      (value) => keyword.account("it is no multiple of the given number", value),
    );
  },
  minLength: (keyword) => keyword.sizeRule(isString, countCodePoints, "characters"),
  maxLength: (keyword) => keyword.sizeRule(isString, countCodePoints, "characters"),
  pattern(keyword) {
    const pattern = compilePattern(keyword.string(), "");
    return ruleFor(
      isString,
      (text) => pattern.test(text, keyword.scope),
      (value) => keyword.account("it does not match the pattern", value),
    );
  },
};

/** The same for values that JSON Schema calls equal: the order of fields does not count, and no collation applies. */
export function schemaIdentity(value: Value): string {
  return identityOf(withSortedFields(value));
}

function withSortedFields(value: Value): Value {
  if (Array.isArray(value)) return value.map(withSortedFields);
  if (!(value instanceof Doc)) return value;
  const entries = value.entries().sort(([a], [b]) => compare(a, b));
  return Doc.fromEntries(entries.map(([name, field]) => [name, withSortedFields(field)]));
}

function annotation(keyword: Keyword): undefined {
  keyword.string();
}

function typeRule(keyword: Keyword): Rule {
  if (keyword.siblings.has("type") && keyword.siblings.has("bsonType")) {
    keyword.refuse("no second type keyword beside it", Code.FailedToParse);
  }
  const names = typeof keyword.operand === "string" ? [keyword.operand] : keyword.names();
  if (names.includes("integer")) keyword.refuse("no integer type; bsonType has int and long", Code.FailedToParse);
  const bsonName = (name: string): string =>
    keyword.name === "bsonType" ? name : (JSON_TYPES.get(name) ?? keyword.refuse("names of JSON types", Code.BadValue));
  const types = new Set(names.map(bsonName).flatMap(typesNamed));
  return {
    holds: (value) => types.has(typeOf(value)),
    explain: (value) => ({ ...keyword.account("it has another type", value), consideredType: typeName(value) }),
  };
}

function boundRule(keyword: Keyword, comparison: "$gt" | "$gte" | "$lt" | "$lte"): Rule {
  const test = comparisonTest(comparison, keyword.number(), undefined);
  return ruleFor(isNumeric, test, (value) => keyword.account("it is out of range", value));
}

function exclusiveFlag(keyword: Keyword, bound: string): undefined {
  if (!keyword.siblings.has(bound)) keyword.refuse(`a ${bound} beside it`, Code.FailedToParse);
  keyword.boolean();
}
