// Expressions over every operator, with operands that are mostly of the kind that the operator wants.
import { Binary, BSONRegExp, Decimal128, Double, Long, Timestamp } from "bson";
import { COMPARISONS } from "./filters.ts";
import { anything, nested, number, record, regex, scalar, small, text } from "./values.ts";

const UNITS = ["day", "year", "quarter", "month", "week", "hour", "minute", "second", "millisecond"];
const DATES = ["2024-02-29T23:59:59.999Z", "1970-01-01", "2021-03-14T07:30Z", "2021-11-07T05:30Z", "2020-12-31T12:00Z"];
DATES.push("1969-12-31T23:59:59.001Z", "2027-01-03T00:00Z", "1900-01-31T06:07:08Z", "9999-12-31T23:00Z");
const EDGES = [
  ...[2 ** 31 - 1, -(2 ** 31), 100, 255, -17, 0.1, 2.675, -0.5, 1e21, 1e-7, 1e308, 5e-324, 123456.789],
  ...[-0, 2 ** 31, 2 ** 53, 2 ** 63, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY].map(
    (each) => new Double(each),
  ),
  ...["9223372036854775807", "-9223372036854775808", "9007199254740993", "4294967296"].map((each) =>
    Long.fromString(each),
  ),
  ...["0.1", "-0", "1E+40", "19.90", "NaN", "-Infinity", "1E-30", "9223372036854775808"].map((each) =>
    Decimal128.fromString(each),
  ),
];
const TEXTS = [
  "héllo wörld",
  " a,b,,c ",
  "日本語",
  "😀a",
  "a\0b",
  "-12",
  "1.5e3",
  "0x1F",
  " 7",
  "true",
  "Infinity",
  "İß",
];
TEXTS.push(
  "2024-02-29",
  "2021-03-14T02:30:00+05:30",
  "65000000000000000000000a",
  "123e4567-e89b-12d3-a456-426614174000",
);

/** Constants of each kind of operand. */
const CONSTANTS = {
  any: (choose) =>
    choose.one(() => anything(choose), ...["number", "string", "date"].map((kind) => () => CONSTANTS[kind](choose))),
  number: (choose) => choose.weighted([3, () => number(choose)], [2, () => choose.one(...EDGES)]),
  int: (choose) => choose.weighted([6, () => small(choose)], [1, () => number(choose)]),
  string: (choose) =>
    choose.one(
      () => text(choose),
      () => choose.one(...TEXTS),
    ),
  bool: (choose) => choose.one(true, false, 0, null, ""),
  date: (choose) => new Date(choose.one(...DATES)),
  array: (choose) => choose.list(0, 4, () => choose.weighted([5, () => scalar(choose)], [1, () => anything(choose)])),
  numbers: (choose) => choose.list(0, 4, () => CONSTANTS.number(choose)),
  pairs: (choose) =>
    choose.one(
      ...[(k, v) => [k, v], (k, v) => ({ k, v })].map(
        (pair) => () => choose.list(0, 3, () => pair(text(choose), scalar(choose))),
      ),
    ),
  object: nested,
  pattern: (choose) =>
    choose.one(() => regex(choose), "(a)|(b)", "\\w+", "", new BSONRegExp("(?<=l).", "i"), "\\b", "é*"),
  flags: (choose) => choose.one("i", "", "ms", "x"),
  unit: (choose) => choose.one(...UNITS),
  zone: (choose) => choose.one("UTC", "America/New_York", "+05:45", "Australia/Lord_Howe", "-03", "Europe/London"),
  weekday: (choose) => choose.one("monday", "SUN", "fri"),
  year: (choose) => choose.one(2024, 1970, 1, 9999, 2021),
  part: (choose) => choose.one(1, 0, 2, 13, 31, 60, -1, 400),
  format: (choose) => choose.one("%Y-%m-%d", "%G-W%V-%u %j %U %w", "%H:%M:%S.%L%z %Z", "%b %B %%", "%d/%m/%Y", "%"),
  dateText: (choose) => choose.one(...DATES, "29/02/2024", "2021-03-14 02:30", "March 3, 2020", "2023-02-30", "soon"),
  type: (choose) => choose.one("int", "long", "double", "decimal", "string", "bool", "date", "objectId", 16),
  timestamp: (choose) => new Timestamp({ t: choose.one(1, 2 ** 32 - 1), i: choose.one(1, 2 ** 31) }),
  binary: (choose) => choose.one(new Binary(Buffer.from("abcd")), new Binary(Buffer.alloc(16, 7), 4), "é"),
};

const each = (names, operands) => names.split(" ").map((name) => [name, operands]);
const DATE_PARTS = "$year $month $dayOfMonth $dayOfWeek $dayOfYear $hour $minute $second $millisecond $week $isoWeek";
const SEARCH = { input: "string", regex: "pattern", options: "flags?" };
// biome-ignore lint/suspicious/noThenProperty: `$switch` names it so.
const BRANCH = { case: "bool", then: "any" };
const convertible = ({ choose, operand }) => operand(choose.one("number", "string", "date", "bool", "binary"));
const CLOCK = { hour: "part?", minute: "part?", second: "part?", millisecond: "part?", timezone: "zone?" };

/**
 * Operators by the kind of their result. Operands are kinds: `kind?` may be left out, and `kind*` stands for up to
 * three. A function makes an operand itself.
 */
const OPERATORS = {
  number: [
    ...each("$add $multiply", ["number*"]),
    ...each("$subtract $divide $mod", ["number", "number"]),
    ...each("$abs $ceil $floor $sqrt $degreesToRadians $radiansToDegrees", ["number"]),
    ...each("$round $trunc", ["number", "int?"]),
    ...each("$sum $avg $min $max", ["number*"]),
    ...each("$sum $avg $min $max", "numbers"),
    ...each("$toInt $toLong $toDouble $toDecimal $toHashedIndexKey", "any"),
    ["$median", { input: "numbers", method: () => "approximate" }],
    ["$subtract", ["date", "date"]],
    ["$dateDiff", { startDate: "date", endDate: "date", unit: "unit", timezone: "zone?", startOfWeek: "weekday?" }],
    ...each("$tsSecond $tsIncrement", "timestamp"),
  ],
  // No other operator takes these as operands, because their last digits differ between mathematical libraries.
  inexact: [
    ...each(
      "$exp $ln $log10 $sin $cos $tan $asin $acos $atan $sinh $cosh $tanh $asinh $acosh $atanh $sigmoid",
      "number",
    ),
    ...each("$pow $log $atan2", ["number", "number"]),
    ...each("$stdDevPop $stdDevSamp", "numbers"),
  ],
  int: [
    ...each("$bitAnd $bitOr $bitXor", ["int*"]),
    ["$bitNot", "int"],
    ["$cmp", ["any", "any"]],
    ["$strcasecmp", ["string", "string"]],
    ["$size", ["array"]],
    ...each("$strLenBytes $strLenCP", "string"),
    ["$binarySize", "binary"],
    ["$bsonSize", "object"],
    ...each("$indexOfBytes $indexOfCP", ["string", "string", "int?", "int?"]),
    ["$indexOfArray", ["array", "any", "int?", "int?"]],
    ...each(`${DATE_PARTS} $isoWeekYear $isoDayOfWeek`, { date: "date", timezone: "zone?" }),
  ],
  bool: [
    ...each(COMPARISONS.join(" "), ["any", "any"]),
    ...each("$and $or", ["bool*"]),
    ...each("$not $isArray $isNumber $toBool", ["any"]),
    ...each("$allElementsTrue $anyElementTrue", ["array"]),
    ...each("$setEquals $setIsSubset", ["array", "array"]),
    ["$in", ["any", "array"]],
    ["$regexMatch", SEARCH],
  ],
  string: [
    ["$concat", ["string*"]],
    ...each("$toUpper $toLower", "string"),
    ...each("$toString $type", ["any"]),
    ...each("$substr $substrBytes $substrCP", ["string", "int", "int"]),
    ...each("$trim $ltrim $rtrim", { input: "string", chars: "string?" }),
    ...each("$replaceOne $replaceAll", { input: "string", find: "string", replacement: "string" }),
    ["$dateToString", { date: "date", format: "format?", timezone: "zone?", onNull: "any?" }],
  ],
  date: [
    ...each("$add $subtract", ["date", "number"]),
    ...each("$dateAdd $dateSubtract", { startDate: "date", unit: "unit", amount: "part", timezone: "zone?" }),
    ["$dateTrunc", { date: "date", unit: "unit", binSize: "int?", timezone: "zone?", startOfWeek: "weekday?" }],
    ["$dateFromParts", { year: "year", month: "part?", day: "part?", ...CLOCK }],
    ["$dateFromParts", { isoWeekYear: "year", isoWeek: "part?", isoDayOfWeek: "part?", ...CLOCK }],
    [
      "$dateFromString",
      { dateString: "dateText", format: "format?", timezone: "zone?", onError: "any?", onNull: "any?" },
    ],
    ["$toDate", ({ operand, choose }) => operand(choose.one("number", "dateText", "timestamp"))],
  ],
  array: [
    ...each("$concatArrays $setUnion $setIntersection", ["array*"]),
    ["$setDifference", ["array", "array"]],
    ["$reverseArray", ["array"]],
    ["$slice", ["array", "int", "int?"]],
    ["$range", [({ choose }) => small(choose), ({ choose }) => number(choose), "int?"]],
    ["$split", ["string", "string"]],
    ...each("$firstN $lastN $minN $maxN", { input: "array", n: "int" }),
    ["$sortArray", { input: "array", sortBy: ({ choose }) => choose.one(1, -1, { x: 1 }, { y: -1, x: 1 }) }],
    ["$filter", { input: "array", cond: ({ operand }) => operand("bool", "$$this"), limit: "int?" }],
    ["$map", { input: "array", as: () => "item", in: ({ operand }) => operand("any", "$$item") }],
    ["$zip", { inputs: ["array", "array?"], useLongestLength: ({ choose }) => choose.one(false, true) }],
    ["$zip", { inputs: ["array", "array"], useLongestLength: () => true, defaults: ["any", "any"] }],
    ["$objectToArray", "object"],
    ["$regexFindAll", SEARCH],
    ["$percentile", { input: "numbers", p: () => [0, 0.3, 1], method: () => "approximate" }],
  ],
  object: [
    ["$mergeObjects", ["object*"]],
    ["$arrayToObject", ["pairs"]],
    ["$setField", { field: ({ choose }) => choose.one("x", "a.b"), input: "object", value: "any" }],
    ["$unsetField", { field: () => "x", input: "object" }],
    ["$dateToParts", { date: "date", timezone: "zone?", iso8601: "bool?" }],
    ["$regexFind", SEARCH],
  ],
  any: [
    ["$cond", ["bool", "any", "any"]],
    ["$ifNull", ["any", "any", "any?"]],
    ["$switch", { branches: [BRANCH, BRANCH], default: "any?" }],
    ["$arrayElemAt", ["array", "int"]],
    ...each("$first $last $min $max", ["array"]),
    ["$getField", { field: ({ choose, operand }) => choose.one("x", () => operand("string")), input: "object" }],
    ["$let", { vars: { v: "any" }, in: ({ operand }) => operand("any", "$$v") }],
    ["$reduce", { input: "array", initialValue: "any", in: ({ operand }) => operand("any", "$$this", "$$value") }],
    ["$convert", { input: convertible, to: "type", onError: "any?", onNull: "any?" }],
    ...each("$toObjectId $toUUID", "string"),
  ],
};

const ALL = Object.values(OPERATORS).flat();
const EXACT = ALL.filter((row) => !OPERATORS.inexact.includes(row));

/** An expression, which may fail, with the one document that it reads. */
export function expressionOnDocument(choose) {
  const input = {};
  // Operands that may be null or make the expression fail.
  let risks = 0;
  const risky = (operand) => {
    risks++;
    return operand;
  };
  const asField = (value) => {
    const name = `f${Object.keys(input).length}`;
    input[name] = value;
    return `$${name}`;
  };

  function operand(kind, depth, variables) {
    const constant = () => {
      const value = choose.weighted(
        [20, () => CONSTANTS[kind](choose)],
        [1, null],
        [1, () => risky(CONSTANTS.any(choose))],
      );
      const isDoubtful =
        value === null || kind === "dateText" || (kind === "int" && !(Number.isInteger(value) && value > 0));
      return isDoubtful ? risky(value) : value;
    };
    const rows = kind === "any" ? EXACT : OPERATORS[kind];
    return choose.weighted(
      [4, () => ({ $literal: constant() })],
      [6, () => asField(constant())],
      [0.4, () => risky(choose.one("$missing", "$$REMOVE", () => `${asField(anything(choose))}.x`))],
      [
        rows && depth < 2 ? 1.5 + 8 * Math.sign(variables.length) : 0,
        () => risky(call(rows ?? EXACT, depth + 1, variables)),
      ],
      [5 * variables.length, () => risky(choose.one(...variables, "$$REMOVE"))],
    );
  }

  function call(rows, depth, variables) {
    const fill = (shape) => {
      if (typeof shape === "function")
        return shape({ choose, operand: (kind, ...bound) => operand(kind, depth, [...variables, ...bound]) });
      if (Array.isArray(shape))
        return shape
          .flatMap((item) => (item.endsWith?.("*") ? fill(item) : [fill(item)]))
          .filter((item) => item !== undefined);
      if (typeof shape === "object")
        return record(Object.fromEntries(Object.entries(shape).map(([name, item]) => [name, fill(item)])));
      if (shape.endsWith("*")) return choose.list(0, 3, () => fill(shape.slice(0, -1)));
      return shape.endsWith("?") ? choose.maybe(0.4, () => fill(shape.slice(0, -1))) : operand(shape, depth, variables);
    };
    // Numbered as in ALL wherever it stands, so that shrinking can put an inner call in the place of an outer one.
    return choose.weighted(
      ...ALL.map((row) => [rows === ALL || rows.includes(row) ? 1 : 0, () => ({ [row[0]]: fill(row[1]) })]),
    );
  }

  const expression = call(ALL, 0, []);
  return {
    expression,
    input,
    hasSeveralRisks: risks > 1,
    inexact: OPERATORS.inexact.some(([name]) => name in expression),
  };
}
