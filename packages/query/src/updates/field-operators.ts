import {
  Code,
  compare,
  Doc,
  Double,
  describe,
  equals,
  isNumeric,
  type Numeric,
  SherdError,
  typeOf,
  type Value,
} from "@sherd/document";
import { isInteger } from "../numbers/conversions.ts";
import { add, multiply } from "../numbers/index.ts";
import type { Scope } from "../scope.ts";
import { type Modifier, type ModifierTable, wrongField, wrongOperand } from "./modifier.ts";

export const UNSET: Modifier = { modify: () => undefined };

const BIT_OPERATIONS = new Map<string, (a: bigint, b: bigint) => bigint>([
  ["and", (a, b) => a & b],
  ["or", (a, b) => a | b],
  ["xor", (a, b) => a ^ b],
]);

export const FIELD_OPERATORS: ModifierTable = {
  $set: (operand) => ({ modify: () => operand }),
  $setOnInsert: (operand) => ({ modify: (current, { isInsert }) => (isInsert ? operand : current) }),
  $unset: () => UNSET,
  $inc: (operand, path) => arithmetic("$inc", add, operand, path),
  $mul: (operand, path) => arithmetic("$mul", multiply, operand, path),
  $min: (operand, _path, scope) => extreme(-1, operand, scope),
  $max: (operand, _path, scope) => extreme(1, operand, scope),
  $currentDate(operand, _path, scope) {
    const type = operand instanceof Doc && operand.size === 1 ? operand.get("$type") : undefined;
    if (type === "timestamp") return { modify: () => scope.clusterTime };
    if (type === "date" || typeof operand === "boolean") return { modify: () => scope.now };
    throw wrongOperand("$currentDate", 'true, {$type: "date"} or {$type: "timestamp"}', operand);
  },
  $bit: bitwise,
};

function arithmetic(
  operator: string,
  operation: (a: Numeric, b: Numeric) => Numeric,
  operand: Value,
  path: string,
): Modifier {
  if (!isNumeric(operand)) throw wrongOperand(operator, "a number", operand, Code.TypeMismatch);
  return {
    modify(current) {
      if (current === undefined) return operation === add ? operand : operation(operand, 0);
      if (!isNumeric(current)) throw wrongField(operator, "numbers", path, current, Code.TypeMismatch);
      const result = operation(current, operand);
      if (result instanceof Double && isInteger(current) && isInteger(operand)) {
        throw new SherdError(Code.BadValue, `${operator} would take ${describe(path)} past what an int64 holds.`);
      }
      // Adding zero changes neither the sign of a zero nor the digits of a decimal.
      return typeOf(result) === typeOf(current) && equals(result, current) ? current : result;
    },
  };
}

function extreme(winningOrder: 1 | -1, operand: Value, { collation }: Scope): Modifier {
  return {
    modify: (current) =>
      current === undefined || compare(operand, current, collation?.compare) === winningOrder ? operand : current,
  };
}

function bitwise(operand: Value, path: string): Modifier {
  const refusal = (): SherdError =>
    wrongOperand("$bit", "a document of and, or and xor, each with an int32 or int64", operand);
  if (!(operand instanceof Doc) || operand.isEmpty) throw refusal();
  const steps = operand.entries().map(([name, mask]) => {
    const operation = BIT_OPERATIONS.get(name);
    if (!operation || !isInteger(mask)) throw refusal();
    return (bits: bigint) => operation(bits, BigInt(mask));
  });
  const isWide = operand.values.some((mask) => typeof mask === "bigint");
  return {
    modify(current = 0) {
      if (!isInteger(current)) throw wrongField("$bit", "int32 and int64", path, current);
      const bits = steps.reduce((before, step) => step(before), BigInt(current));
      return isWide || typeof current === "bigint" ? bits : Number(bits);
    },
  };
}
