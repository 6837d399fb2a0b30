import { Doc, describe, type Value } from "@sherd/document";
import type { Call } from "./call.ts";
import { bounded } from "./limits.ts";
import { type Evaluate, isNullish } from "./result.ts";
import { type Family, named, readArguments, unaryOrNull } from "./signatures.ts";

const PAIR_FIELDS = ["k", "v"];

function fieldName(value: Value | undefined, typeCode: number, nulCode: number, call: Call): string {
  const name = call.string(value, typeCode, "field name");
  if (name.includes("\0")) throw call.error(nulCode, "cannot make a field whose name has a NUL character");
  return name;
}

function fromListedPair(element: Value, call: Call): [string, Value] {
  const pair = call.array(element, 40396, "element, like the first,");
  if (pair.length !== 2) throw call.mismatch(pair, 40397, "[name, value]", "element");
  return [fieldName(pair[0], 40395, 4940400, call), pair[1]];
}

function fromNamedPair(element: Value, call: Call): [string, Value] {
  const pair = call.document(element, 40391, "element, like the first,");
  const [name, value] = [pair.get("k"), pair.get("v")];
  if (pair.size !== 2 || name === undefined || value === undefined) {
    throw call.mismatch(pair, pair.size === 2 ? 40393 : 40392, "{k: name, v: value}", "element");
  }
  return [fieldName(name, 40394, 4940401, call), value];
}

/** A name that comes twice keeps its first place and its last value. */
function arrayToObject(input: Value, call: Call): Doc {
  const pairs = call.array(input, 40386);
  const [first = []] = pairs;
  if (!(Array.isArray(first) || first instanceof Doc)) {
    throw call.mismatch(first, 40398, "[name, value] or {k: name, v: value}", "element");
  }
  const read = Array.isArray(first) ? fromListedPair : fromNamedPair;
  return Doc.fromEntries(new Map(pairs.map((pair) => read(pair, call))));
}

function objectToArray(input: Value, call: Call): Doc[] {
  const entries = call.document(input, 40390).entries();
  call.scope.spend(entries.length);
  return bounded(entries.map((entry) => Doc.fromFields(PAIR_FIELDS, entry)));
}

const getNamedField = named(
  { notDocument: 3041700, unknown: 3041701, required: { field: 3041702, input: 3041703 } },
  ({ field, input }, call) =>
    (root) => {
      const name = call.string(field(root), 3041704, "field");
      const value = input(root);
      if (value instanceof Doc) return value.get(name);
      return value !== undefined && isNullish(value) ? null : undefined;
    },
);

function getField(operand: Value, call: Call): Evaluate {
  const isNamed = operand instanceof Doc && !operand.names[0]?.startsWith("$");
  return getNamedField(isNamed ? operand : Doc.of({ field: operand, input: "$$CURRENT" }), call);
}

/** The name must be written out: it is not enough that it would fold into a constant. */
function literalFieldName(spec: Value, call: Call): string {
  const value = call.compile(spec).constant?.value;
  if (typeof spec === "string" && spec[0] === "$") {
    throw call.error(4161108, `needs a fixed field name: if it starts with $, write {$literal: ${describe(spec)}}`);
  }
  if (Array.isArray(spec) || (spec instanceof Doc && !spec.isEmpty && !spec.has("$literal") && !spec.has("$const"))) {
    throw call.error(4161106, "needs a fixed field name, not an expression");
  }
  return fieldName(value, 4161107, 9534700, call);
}

function changeField(specs: { field: Value; input: Value; value?: Value }, call: Call): Evaluate {
  const input = call.compile(specs.input);
  const value = call.compile(specs.value === undefined ? "$$REMOVE" : specs.value);
  const name = literalFieldName(specs.field, call);
  return (root) => {
    const document = input(root);
    return isNullish(document) ? null : bounded(call.document(document, 4161105).with(name, value(root)));
  };
}

const UNSET_FIELD = { notDocument: 4161100, unknown: 4161101, required: { field: 4161102, input: 4161109 } };
const SET_FIELD = { ...UNSET_FIELD, required: { field: 4161102, value: 4161103, input: 4161109 } };

export const OBJECTS: Family = {
  $arrayToObject: unaryOrNull(arrayToObject),
  $objectToArray: unaryOrNull(objectToArray),
  $getField: getField,
  $setField: (operand, call) => changeField(readArguments(SET_FIELD, operand, call), call),
  $unsetField: (operand, call) => changeField(readArguments(UNSET_FIELD, operand, call), call),
};
