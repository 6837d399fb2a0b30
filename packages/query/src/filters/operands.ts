import {
  Binary,
  BsonType,
  Code,
  Doc,
  describe,
  isNumeric,
  nameOfType,
  Regex,
  SherdError,
  TYPES_BY_NAME,
  toNumber,
  UNDEFINED,
  type Value,
} from "@sherd/document";
import { exactInt64 } from "../numbers/index.ts";
import { isDbRefField, isOperatorName } from "../paths.ts";
import { compilePattern } from "../regex/pattern.ts";
import type { BitTest, Leaf, RegexOperand } from "./filter.ts";
import { truncatedInt64 } from "./value-tests.ts";

const NUMBER_TYPES = [BsonType.Double, BsonType.Int32, BsonType.Int64, BsonType.Decimal];
const MAX_INT32 = 2n ** 31n - 1n;

export function badValue(message: string): SherdError {
  return new SherdError(Code.BadValue, message);
}

/** Whether a value is `{$gt: …}` and the like, and not a document to compare with. */
export function isOperatorDocument(value: Value): value is Doc {
  if (!(value instanceof Doc) || value.isEmpty || !isOperatorName(value.names[0])) return false;
  return !(isDbRefField(value.names[0]) && value.has("$ref") && value.has("$id"));
}

export function comparable(value: Value): Value {
  if (value === UNDEFINED) throw badValue("A filter cannot compare with the BSON type undefined.");
  return value;
}

export function arrayOperand(operator: string, operand: Value): Value[] {
  if (!Array.isArray(operand)) throw badValue(`${operator} takes an array, not ${describe(operand)}.`);
  return operand;
}

export function regexOperand(regex: Regex): RegexOperand {
  return { regex, pattern: compilePattern(regex.pattern, regex.flags) };
}

/** Joins `$regex` with the `$options` beside it. */
export function parseRegex(operators: Doc): RegexOperand {
  const source = operators.get("$regex");
  const options = operators.has("$options") ? operators.get("$options") : "";
  if (typeof source !== "string" && !(source instanceof Regex))
    throw badValue("$regex takes a string or a regular expression.");
  if (typeof options !== "string") throw badValue("$options takes a string.");
  if (source instanceof Regex) {
    if (source.flags === "" || options === "") return regexOperand(new Regex(source.pattern, source.flags || options));
    const code = operators.names.indexOf("$options") < operators.names.indexOf("$regex") ? 51074 : 51075;
    throw new SherdError(code, "Give flags in $regex or in $options, not in both.");
  }
  if (source.includes("\0")) throw badValue("A pattern cannot hold a NUL byte. Write it as \\x00.");
  return regexOperand(new Regex(source, options));
}

export function parseIn(path: string, operator: string, operand: Value): Leaf {
  const values: Value[] = [];
  const regexes: RegexOperand[] = [];
  for (const item of arrayOperand(operator, operand)) {
    if (isOperatorDocument(item)) throw badValue(`${operator} takes values, not operators such as ${item.names[0]}.`);
    if (item instanceof Regex) regexes.push(regexOperand(item));
    else values.push(comparable(item));
  }
  return { kind: "in", path, values, regexes };
}

export function typesNamed(name: string): BsonType[] {
  if (name === "number") return NUMBER_TYPES;
  const type = TYPES_BY_NAME.get(name);
  if (type === undefined) throw badValue(`${describe(name)} names no BSON type.`);
  return [type];
}

export function parseTypes(operand: Value): Set<BsonType> {
  const types = (Array.isArray(operand) ? operand : [operand]).flatMap((item) => {
    if (typeof item === "string") return typesNamed(item);
    if (!isNumeric(item)) throw new SherdError(Code.TypeMismatch, "$type takes the names or numbers of types.");
    const code = toNumber(item);
    if (code === -1) return [BsonType.MinKey];
    if (code === BsonType.MinKey || nameOfType(code) === undefined)
      throw badValue(`No BSON type has the number ${code}.`);
    return [code];
  });
  if (types.length === 0) throw new SherdError(Code.FailedToParse, "$type needs at least one type.");
  return new Set(types);
}

/** A whole number from 0 to 2^31 - 1. */
export function parseCount(what: string, operand: Value): number {
  const count = exactInt64(operand);
  if (count === undefined || count < 0n || count > MAX_INT32) {
    throw badValue(`${what} must be a whole number from 0 to ${MAX_INT32}, not ${describe(operand)}.`);
  }
  return Number(count);
}

export function parseMod(path: string, operand: Value): Leaf {
  const numbers = arrayOperand("$mod", operand).map(truncatedInt64);
  const [divisor, remainder] = numbers;
  if (numbers.length !== 2 || divisor === undefined || remainder === undefined) {
    throw badValue("$mod takes a divisor and a remainder, both numbers that fit in 64 bits.");
  }
  if (divisor === 0n) throw badValue("$mod cannot divide by zero.");
  return { kind: "mod", path, divisor, remainder };
}

export function parseBits(path: string, test: BitTest, operand: Value): Leaf {
  if (operand instanceof Binary) return { kind: "bits", path, test, mask: operand.bytes };
  if (Array.isArray(operand))
    return { kind: "bits", path, test, mask: operand.map((bit) => parseCount("A bit position", bit)) };
  if (!isNumeric(operand)) throw badValue(`${test} takes a number, binary data or an array of bit positions.`);
  const number = exactInt64(operand);
  if (number === undefined || number < 0n) {
    throw new SherdError(Code.FailedToParse, `The mask of ${test} must be a whole number from 0 to 2^63 - 1.`);
  }
  const mask = Buffer.alloc(8);
  mask.writeBigInt64LE(number);
  return { kind: "bits", path, test, mask };
}
