// Indexes are searched by conditions on paths. This finds such conditions that follow from an `$expr`.
import {
  BsonDate,
  BsonType,
  Doc,
  Double,
  isNumeric,
  ObjectId,
  rankOf,
  rankOfType,
  SherdError,
  Timestamp,
  TYPES_BY_NAME,
  UNDEFINED,
  type Value,
} from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import { ALWAYS, allOf, anyOf, type Comparison, type Filter, someCondition } from "../filters/filter.ts";
import { isNotANumber } from "../numbers/index.ts";
import type { Scope } from "../scope.ts";

const MIRRORED: Readonly<Record<string, Comparison | undefined>> = {
  $eq: "$eq",
  $gt: "$lt",
  $gte: "$lte",
  $lt: "$gt",
  $lte: "$gte",
};

/**
 * The filter with the conditions that each `$expr` implies beside it. It is for bounds and not for testing documents:
 * a range that it adds holds only for a path without arrays, and gives no bounds on a path that has some.
 */
export function withImpliedConditions(filter: Filter, scope: Scope): Filter {
  if ("path" in filter || !someCondition(filter, ({ kind }) => kind === "expr")) return filter;
  if (filter.kind === "expr") return allOf([impliedBy(filter.expression, scope), filter]);
  if (!("children" in filter)) return filter;
  const children = filter.children.map((child) => withImpliedConditions(child, scope));
  return filter.kind === "and" ? allOf(children) : { kind: "or", children };
}

function impliedBy(expression: Value, scope: Scope): Filter {
  if (!(expression instanceof Doc) || expression.size !== 1) return ALWAYS;
  const [[operator, operands]] = expression.entries();
  if (!Array.isArray(operands)) return ALWAYS;
  if (operator === "$and" || operator === "$or") {
    const parts = operands.map((operand) => impliedBy(operand, scope));
    if (operator === "$and") return allOf(parts);
    return parts.some((part) => part.kind === "and" && part.children.length === 0) ? ALWAYS : anyOf(parts);
  }
  if (operands.length !== 2) return ALWAYS;
  const [left, right] = operands.map(pathOf);
  if (operator === "$in" && left !== undefined) {
    const values = constantOf(operands[1], scope);
    return Array.isArray(values) && values.every(isEquatable)
      ? { kind: "in", path: left, values, regexes: [] }
      : ALWAYS;
  }
  const mirrored = Object.hasOwn(MIRRORED, operator) ? MIRRORED[operator] : undefined;
  if (mirrored === undefined) return ALWAYS;
  if (left !== undefined) return comparison(operator as Comparison, left, constantOf(operands[1], scope));
  return right === undefined ? ALWAYS : comparison(mirrored, right, constantOf(operands[0], scope));
}

function pathOf(operand: Value): string | undefined {
  return typeof operand === "string" && /^\$[^$]/.test(operand) ? operand.slice(1) : undefined;
}

/** An operand that fails is left to the filter, which reports the error if it ever gets there. */
function constantOf(operand: Value, scope: Scope): Value | undefined {
  try {
    return compileExpression(operand, scope).constant?.value;
  } catch (error) {
    if (error instanceof SherdError) return undefined;
    throw error;
  }
}

/** An expression makes arrays of paths through arrays, and no query finds those equal to one. */
function isEquatable(value: Value): boolean {
  return value !== UNDEFINED && !Array.isArray(value);
}

function isRangeLimit(value: Value): boolean {
  if (isNumeric(value)) return !isNotANumber(value);
  return typeof value === "string" || [BsonDate, ObjectId, Timestamp].some((type) => value instanceof type);
}

/** An expression compares across types, where a query's range keeps to one. So the other types are added. */
function comparison(kind: Comparison, path: string, value: Value | undefined): Filter {
  if (value === undefined || !isEquatable(value)) return ALWAYS;
  if (kind === "$eq") return { kind, path, value };
  if (!isRangeLimit(value)) return ALWAYS;
  const side = kind === "$gt" || kind === "$gte" ? 1 : -1;
  const types = new Set([...TYPES_BY_NAME.values()].filter((type) => side * (rankOfType(type) - rankOf(value)) > 0));
  const children: Filter[] = [
    { kind, path, value },
    { kind: "type", path, types },
  ];
  // A missing field is below every value. A dotted path through an array gives an array, even if no element has the field.
  if (side < 0 || (types.has(BsonType.Array) && path.includes("."))) children.push({ kind: "$eq", path, value: null });
  if (side < 0 && isNumeric(value)) children.push({ kind: "$eq", path, value: new Double(Number.NaN) });
  return { kind: "or", children };
}
