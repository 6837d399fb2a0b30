import {
  BsonType,
  Code,
  Doc,
  describe,
  hasCode,
  nameOfType,
  TYPES_BY_NAME,
  typeName,
  UUID_SUBTYPE,
  type Value,
} from "@sherd/document";
import { exactInt32 } from "../../numbers/index.ts";
import type { Call } from "../call.ts";
import { constant, type Evaluate, isNullish, type Result } from "../result.ts";
import { type Family, named, type Operator, unaryOrNull } from "../signatures.ts";
import { BINARY_FORMATS } from "./binary.ts";
import { type BinaryOptions, CONVERTERS } from "./converters.ts";

const LAST_STANDARD_SUBTYPE = 9;
const FIRST_USER_SUBTYPE = 128;
/** The type number of a missing value, to which nothing converts. */
const NO_TYPE = 0;

interface Target {
  readonly type: number;
  readonly subtype: Result;
}

function convert(value: Value, type: number, options: BinaryOptions, call: Call): Value {
  const converted = CONVERTERS[type]?.(value, options);
  if (converted !== undefined) return converted;
  const target = type === NO_TYPE ? "missing" : nameOfType(type);
  throw call.error(Code.ConversionFailure, `cannot turn the ${typeName(value)} ${describe(value)} into ${target}`);
}

function typeFor(to: Result, call: Call): number {
  if (typeof to === "string") {
    const type = to === "missing" ? NO_TYPE : TYPES_BY_NAME.get(to);
    if (type === undefined) throw call.error(Code.BadValue, `knows no type named ${describe(to)}`);
    return type;
  }
  const number = exactInt32(to);
  if (number === -1) return BsonType.MinKey;
  if (number === NO_TYPE || (number !== undefined && number in BsonType && number !== BsonType.MinKey)) return number;
  throw call.mismatch(to, Code.FailedToParse, "the name or number of a type", "target");
}

function targetFor(to: Result, call: Call): Target | undefined {
  if (to instanceof Doc) return { type: typeFor(to.get("type"), call), subtype: to.get("subtype") };
  return isNullish(to) ? undefined : { type: typeFor(to, call), subtype: undefined };
}

function subtypeFor(value: Result, call: Call): number {
  const subtype = value === undefined ? 0 : call.int32(value, 4341106, "subtype", 4341108);
  if ((subtype >= 0 && subtype <= LAST_STANDARD_SUBTYPE) || (subtype >= FIRST_USER_SUBTYPE && subtype <= 255))
    return subtype;
  throw call.mismatch(value, 4341107, `0 to ${LAST_STANDARD_SUBTYPE} or ${FIRST_USER_SUBTYPE} to 255`, "subtype");
}

function binaryOptions(target: Target, formatValue: Result, orderValue: Result, call: Call): BinaryOptions {
  const format = isNullish(formatValue)
    ? undefined
    : call.oneOf(formatValue, BINARY_FORMATS, 4341125, "format", 4341114);
  const order = isNullish(orderValue)
    ? "little"
    : call.oneOf(orderValue, ["little", "big"], 9130002, "byteOrder", 9130001);
  return {
    format: () => format ?? call.oneOf(formatValue, BINARY_FORMATS, 4341115, "format"),
    byteOrder: () => order,
    subtype: () => subtypeFor(target.subtype, call),
  };
}

/** Runs a conversion, and on a conversion failure gives `onError` instead, if there is one. */
export function orOnError(attempt: () => Result, onError: Evaluate | undefined, root: Doc): Result {
  try {
    return attempt();
  } catch (error) {
    if (onError && hasCode(error, Code.ConversionFailure)) return onError(root);
    throw error;
  }
}

const NULL = constant(null);
const { FailedToParse } = Code;

const compileConvert = named(
  {
    notDocument: FailedToParse,
    unknown: FailedToParse,
    required: { input: FailedToParse, to: FailedToParse },
    optional: ["format", "byteOrder", "onError", "onNull"],
  },
  ({ input, to, format = NULL, byteOrder = NULL, onError, onNull = NULL }, call) =>
    (root) => {
      const target = targetFor(to(root), call);
      const value = input(root);
      if (isNullish(value)) return onNull(root);
      if (!target) return null;
      const options = binaryOptions(target, format(root), byteOrder(root), call);
      return orOnError(() => convert(value, target.type, options, call), onError, root);
    },
);

const DEFAULTS: BinaryOptions = { format: () => "auto", byteOrder: () => "little", subtype: () => 0 };

function shorthand(type: BsonType, options = DEFAULTS): Operator {
  return unaryOrNull((value, call) => convert(value, type, options, call), 50723);
}

export const CONVERSIONS: Family = {
  $convert: compileConvert,
  $toBool: shorthand(BsonType.Boolean),
  $toInt: shorthand(BsonType.Int32),
  $toLong: shorthand(BsonType.Int64),
  $toDouble: shorthand(BsonType.Double),
  $toDecimal: shorthand(BsonType.Decimal),
  $toDate: shorthand(BsonType.Date),
  $toString: shorthand(BsonType.String),
  $toObjectId: shorthand(BsonType.ObjectId),
  $toUUID: shorthand(BsonType.Binary, { ...DEFAULTS, format: () => "uuid", subtype: () => UUID_SUBTYPE }),
};
