import {
  Code,
  Doc,
  describe,
  equals,
  isNumeric,
  notSupported,
  Regex,
  SherdError,
  toNumber,
  type Value,
} from "@sherd/document";
import { isTruthy } from "../expressions/index.ts";
import { NEAR_OPERATOR, NEAR_OPERATORS, nearQueryOf, parseNear, parseRegion } from "../geo/geo-operators.ts";
import { METADATA_OPERATOR } from "../metadata-field.ts";
import { isDbRefField, isOperatorName } from "../paths.ts";
import { Scope } from "../scope.ts";
import { parseTextQuery } from "../text/text-query.ts";
import { parseSchema } from "../validators/schema.ts";
import { ALWAYS, allOf, anyOf, type BitTest, type Comparison, type Filter, type Leaf, NEVER, not } from "./filter.ts";
import {
  arrayOperand,
  badValue,
  comparable,
  isOperatorDocument,
  parseBits,
  parseCount,
  parseIn,
  parseMod,
  parseRegex,
  parseTypes,
  regexOperand,
} from "./operands.ts";
import { misplacedSearch, refuseSearch } from "./searches.ts";

/** `nested` is set inside `$elemMatch`, where there is no whole document to look at. */
type DocumentOperator = (operand: Value, nested: boolean) => Filter;
type FieldOperator = (path: string, operand: Value, siblings: Doc) => Filter;

const DOCUMENT_OPERATORS = new Map<string, DocumentOperator>([
  ["$and", (operand, nested) => allOf(parseClauses("$and", operand, nested))],
  ["$or", (operand, nested) => anyOf(parseClauses("$or", operand, nested))],
  ["$nor", (operand, nested) => not(anyOf(parseClauses("$nor", operand, nested)))],
  ["$expr", parseExpr],
  ["$jsonSchema", parseJsonSchema],
  ["$sampleRate", parseSampleRate],
  ["$text", (operand, nested) => atTop({ kind: "text", query: parseTextQuery(operand) }, nested)],
  [NEAR_OPERATOR, (operand, nested) => atTop({ kind: "near", query: nearQueryOf(operand) }, nested)],
  [METADATA_OPERATOR, (operand) => ({ kind: "metadata", names: arrayOperand(METADATA_OPERATOR, operand) })],
  ["$comment", () => ALWAYS],
  ["$alwaysTrue", (operand) => parseConstant(operand, ALWAYS)],
  ["$alwaysFalse", (operand) => parseConstant(operand, NEVER)],
]);

const RANGES: Comparison[] = ["$gt", "$gte", "$lt", "$lte"];
const BIT_TESTS: BitTest[] = ["$bitsAllSet", "$bitsAllClear", "$bitsAnySet", "$bitsAnyClear"];

const FIELD_OPERATORS = new Map<string, FieldOperator>([
  ["$eq", (path, operand) => ({ kind: "$eq", path, value: comparable(operand) })],
  ["$ne", (path, operand) => not({ kind: "$eq", path, value: notRegex("$ne", operand) })],
  ...RANGES.map((kind): [string, FieldOperator] => [
    kind,
    (path, operand) => ({ kind, path, value: notRegex(kind, operand) }),
  ]),
  ["$in", (path, operand) => parseIn(path, "$in", operand)],
  ["$nin", (path, operand) => not(parseIn(path, "$nin", operand))],
  ["$not", parseNot],
  ["$exists", (path, operand) => (isTruthy(operand) ? { kind: "exists", path } : not({ kind: "exists", path }))],
  ["$type", (path, operand) => ({ kind: "type", path, types: parseTypes(operand) })],
  ["$all", parseAll],
  ["$size", (path, operand) => ({ kind: "size", path, size: parseCount("$size", operand) })],
  ["$elemMatch", parseElemMatch],
  ["$mod", parseMod],
  ["$regex", (path, _operand, siblings) => ({ kind: "regex", path, ...parseRegex(siblings) })],
  ...["$geoWithin", "$within", "$geoIntersects"].map((name): [string, FieldOperator] => [
    name,
    (path, _operand, siblings) => ({ kind: "geo", path, region: parseRegion(name, siblings), source: siblings.bson }),
  ]),
  ...BIT_TESTS.map((test): [string, FieldOperator] => [test, (path, operand) => parseBits(path, test, operand)]),
]);

const UNSUPPORTED = new Map([["$where", "Server-side JavaScript"]]);

export const QUERY_OPERATORS: readonly string[] = [
  ...DOCUMENT_OPERATORS.keys(),
  ...FIELD_OPERATORS.keys(),
  ...NEAR_OPERATORS,
].filter((name) => !name.startsWith("$_"));

/** Checks all but the expressions under `$expr`, which need a scope and are checked by `compileFilter`. */
export function parseFilter(spec: Doc): Filter {
  return parseDocument(spec, false);
}

function parseDocument({ names, values }: Doc, nested: boolean): Filter {
  if (names.length === 1) return parseClause(names[0], values[0], nested);
  return allOf(names.map((name, i) => parseClause(name, values[i], nested)));
}

function parseClause(name: string, value: Value, nested: boolean): Filter {
  if (isOperatorName(name) && !isDbRefField(name)) {
    const parse = DOCUMENT_OPERATORS.get(name);
    if (!parse) throw unknownOperator(name, "at the top of a filter");
    return parse(value, nested);
  }
  if (!isOperatorDocument(value)) return parseLiteral(name, value);
  return isNear(value) ? atTop({ kind: "near", query: parseNear(name, value) }, nested) : parseOperators(name, value);
}

function isNear({ names }: Doc): boolean {
  return names.some((name) => NEAR_OPERATORS.includes(name));
}

function atTop(search: Filter, nested: boolean): Filter {
  return nested ? refuseSearch(search, "$elemMatch") : search;
}

function parseLiteral(path: string, value: Value): Leaf {
  return value instanceof Regex
    ? { kind: "regex", path, ...regexOperand(value) }
    : { kind: "$eq", path, value: comparable(value) };
}

function parseOperators(path: string, operators: Doc): Filter {
  const { names, values } = operators;
  if (isNear(operators)) throw misplacedSearch("near", "$elemMatch or $not");
  return allOf(
    names.map((name, i) => {
      if (name === "$options" && operators.has("$regex")) return ALWAYS;
      const parse = FIELD_OPERATORS.get(name);
      if (!parse) throw unknownOperator(name, name === "$options" ? "without $regex" : "on a field");
      return parse(path, values[i], operators);
    }),
  );
}

function unknownOperator(name: string, place: string): SherdError {
  const feature = UNSUPPORTED.get(name);
  return feature ? notSupported(`${feature} (${name})`) : badValue(`${describe(name)} is no query operator ${place}.`);
}

function parseClauses(operator: string, operand: Value, nested: boolean): Filter[] {
  const clauses = arrayOperand(operator, operand);
  if (clauses.length === 0) throw badValue(`${operator} needs at least one filter.`);
  return clauses.map((clause) => {
    if (!(clause instanceof Doc)) throw badValue(`${operator} takes filter documents, not ${describe(clause)}.`);
    return parseDocument(clause, nested);
  });
}

function parseExpr(expression: Value, nested: boolean): Filter {
  if (nested) throw badValue("$expr applies to a whole document, not to an array's elements.");
  return { kind: "expr", expression };
}

function parseJsonSchema(operand: Value, nested: boolean): Filter {
  if (nested)
    throw new SherdError(
      Code.QueryFeatureNotAllowed,
      "$jsonSchema applies to a whole document, not to an array's elements.",
    );
  parseSchema(operand, new Scope());
  return { kind: "schema", spec: operand };
}

function parseSampleRate(operand: Value, nested: boolean): Filter {
  if (nested) throw badValue("$sampleRate applies to whole documents, not to an array's elements.");
  const rate = isNumeric(operand) ? toNumber(operand) : Number.NaN;
  if (!(rate >= 0 && rate <= 1)) throw badValue("$sampleRate takes a number from 0 to 1.");
  return { kind: "sample", rate };
}

function parseConstant(operand: Value, filter: Filter): Filter {
  if (!equals(operand, 1)) throw new SherdError(Code.FailedToParse, "$alwaysTrue and $alwaysFalse take the number 1.");
  return filter;
}

function notRegex(operator: string, operand: Value): Value {
  if (operand instanceof Regex) throw badValue(`${operator} cannot take a regular expression.`);
  return comparable(operand);
}

function parseNot(path: string, operand: Value): Filter {
  if (operand instanceof Regex) return not(parseLiteral(path, operand));
  if (!(operand instanceof Doc) || operand.isEmpty) throw badValue("$not takes operators or a regular expression.");
  return not(parseOperators(path, operand));
}

function parseAll(path: string, operand: Value): Filter {
  const items = arrayOperand("$all", operand);
  if (items.length === 0) return NEVER;
  const isElemMatch = (item: Value): item is Doc => item instanceof Doc && item.names[0] === "$elemMatch";
  if (items.every(isElemMatch)) return allOf(items.map((item) => parseElemMatch(path, item.values[0])));
  if (items.some((item) => item instanceof Doc && FIELD_OPERATORS.has(item.names[0]))) {
    throw badValue("$all takes either values or $elemMatch conditions, and no other operator.");
  }
  return allOf(items.map((item) => parseLiteral(path, item)));
}

/** Whether a condition on array elements starts with an operator that needs no field name, as `{$gt: 1}` does. */
export function startsWithFieldOperator(condition: Doc): boolean {
  const [first = ""] = condition.names;
  return isOperatorName(first) && !isDbRefField(first) && !DOCUMENT_OPERATORS.has(first);
}

export function parseElemMatch(path: string, operand: Value): Leaf & { filter: Filter } {
  if (!(operand instanceof Doc)) throw badValue(`$elemMatch takes a document, not ${describe(operand)}.`);
  return startsWithFieldOperator(operand)
    ? { kind: "elementValue", path, filter: parseOperators(path, operand) }
    : { kind: "elementFields", path, filter: parseDocument(operand, true) };
}
