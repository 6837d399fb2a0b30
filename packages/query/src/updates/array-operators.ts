import { Code, compare, Doc, equals, identityOf, Regex, SherdError, type Value } from "@sherd/document";
import { compileFilter } from "../filters/compile-filter.ts";
import { parseElemMatch, parseFilter, startsWithFieldOperator } from "../filters/parse-filter.ts";
import { membershipTest } from "../filters/value-tests.ts";
import { exactInt64 } from "../numbers/index.ts";
import { sortValueAt } from "../path-values.ts";
import { splitPath } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { type Modifier, type ModifierTable, wrongField, wrongOperand } from "./modifier.ts";

const PUSH_MODIFIERS = ["$each", "$position", "$slice", "$sort"];

export const ARRAY_OPERATORS: ModifierTable = {
  $push: push,
  $addToSet: addToSet,
  $pop(operand, path) {
    const end = exactInt64(operand);
    if (end !== 1n && end !== -1n) throw wrongOperand("$pop", "1 or -1", operand, Code.FailedToParse);
    return shrinking("$pop", path, (array) => (end === 1n ? array.slice(0, -1) : array.slice(1)), Code.TypeMismatch);
  },
  $pull(operand, path, scope) {
    const matches = pullTest(operand, scope);
    return shrinking("$pull", path, (array) => array.filter((element) => !matches(element)));
  },
  $pullAll(operand, path, { collation }) {
    if (!Array.isArray(operand)) throw wrongOperand("$pullAll", "an array", operand);
    const isListed = membershipTest(operand, collation);
    return shrinking("$pullAll", path, (array) => array.filter((element) => !isListed(element)));
  },
};

/** A missing field counts as an empty array. */
function growing(operator: string, path: string, grow: (array: Value[]) => Value[]): Modifier {
  return {
    modify(current = []) {
      if (!Array.isArray(current)) throw wrongField(operator, "arrays", path, current);
      return grow(current);
    },
  };
}

/** A missing field stays missing. */
function shrinking(operator: string, path: string, shrink: (array: Value[]) => Value[], code?: Code): Modifier {
  return {
    needsPath: true,
    modify(current) {
      if (current === undefined) return undefined;
      if (!Array.isArray(current)) throw wrongField(operator, "arrays", path, current, code);
      const rest = shrink(current);
      return rest.length === current.length ? current : rest;
    },
  };
}

function pullTest(operand: Value, scope: Scope): (element: Value) => boolean {
  if (operand instanceof Doc && operand.names[0] === "$not")
    throw new SherdError(Code.BadValue, "The condition of $pull cannot start with $not. Use $ne or $nin.");
  if (operand instanceof Regex || (operand instanceof Doc && startsWithFieldOperator(operand))) {
    const names = ["element"];
    const matches = compileFilter(parseFilter(Doc.fromFields(names, [operand])), scope);
    return (element) => matches(Doc.fromFields(names, [element]));
  }
  if (!(operand instanceof Doc)) return (element) => equals(element, operand, scope.collation?.compare);
  const matches = compileFilter(parseElemMatch("", operand).filter, scope);
  return (element) => element instanceof Doc && matches(element);
}

function addToSet(operand: Value, path: string, { collation }: Scope): Modifier {
  if (!(operand instanceof Doc) || operand.names[0] !== "$each") {
    const isOperand = (element: Value): boolean => equals(element, operand, collation?.compare);
    return growing("$addToSet", path, (array) => (array.some(isOperand) ? array : [...array, operand]));
  }
  const [items] = operand.values;
  if (!Array.isArray(items)) throw wrongOperand("$each", "an array", items, Code.TypeMismatch);
  if (operand.size > 1) throw wrongOperand("$addToSet", "no modifier but $each", operand);
  const identify = (value: Value): string => identityOf(value, collation?.key);
  return growing("$addToSet", path, (array) => {
    const present = new Set(array.map(identify));
    const added = items.filter((item) => present.size < present.add(identify(item)).size);
    return added.length === 0 ? array : array.concat(added);
  });
}

function push(operand: Value, path: string, scope: Scope): Modifier {
  if (!(operand instanceof Doc && operand.has("$each"))) return growing("$push", path, (array) => [...array, operand]);
  if (PUSH_MODIFIERS.filter((name) => operand.has(name)).length < operand.size) {
    throw wrongOperand("$push", `only ${PUSH_MODIFIERS.join(", ")}, each at most once`, operand);
  }
  const items = operand.get("$each") ?? null;
  if (!Array.isArray(items)) throw wrongOperand("$each", "an array", items);
  const position = wholeModifier(operand, "$position") ?? Infinity;
  const limit = wholeModifier(operand, "$slice") ?? Infinity;
  const sortSpec = operand.get("$sort");
  const order = sortSpec === undefined ? undefined : elementOrder(sortSpec, scope);
  return growing("$push", path, (array) => {
    const all = array.slice(0, position).concat(items, array.slice(position));
    if (order) all.sort(order);
    return limit < 0 ? all.slice(limit) : all.slice(0, limit);
  });
}

function wholeModifier(modifiers: Doc, name: string): number | undefined {
  const operand = modifiers.get(name);
  if (operand === undefined) return undefined;
  const whole = exactInt64(operand);
  if (whole === undefined) throw wrongOperand(name, "a whole number", operand);
  return Number(whole);
}

/** Unlike the sort of a query, this one compares arrays whole. */
function elementOrder(spec: Value, scope: Scope): (a: Value, b: Value) => number {
  const refusal = (): Error => wrongOperand("$sort", "1, -1, or a document that gives one of them for each path", spec);
  const signOf = (direction: Value): number => {
    if (!equals(direction, 1) && !equals(direction, -1)) throw refusal();
    return compare(direction, 0);
  };
  const fields =
    spec instanceof Doc
      ? spec.entries().map(([path, direction]) => ({ steps: splitPath(path), sign: signOf(direction) }))
      : [{ steps: [], sign: signOf(spec) }];
  if (fields.length === 0 || fields.some(({ steps }) => steps.includes(""))) throw refusal();
  return (a, b) => {
    for (const { steps, sign } of fields) {
      const order = compare(sortValueAt(a, steps), sortValueAt(b, steps), scope.collation?.compare);
      scope.spend(1);
      if (order !== 0) return order * sign;
    }
    return 0;
  };
}
