// The commonest updates, a few field operators on top-level fields, need no tree of paths.
import { Doc, findElementByText, readValue, skipCString } from "@sherd/document";
import type { Scope } from "../scope.ts";
import { FIELD_OPERATORS } from "./field-operators.ts";
import type { Modifier } from "./modifier.ts";
import { isIdentical, patchField } from "./patch.ts";
import { compareFieldNames } from "./update-tree.ts";

/** Each changed field costs a copy of the document. */
const MAX_FIELDS = 4;
const [DOT, DOLLAR] = [0x2e, 0x24];
const OPERATORS = new Map(Object.entries(FIELD_OPERATORS));

export interface FieldChange {
  readonly name: string;
  readonly modifier: Modifier;
}

function isPlainName(name: string): boolean {
  for (let i = 0; i < name.length; i++) if (name.charCodeAt(i) === DOT || name.charCodeAt(i) === DOLLAR) return false;
  return name.length > 0;
}

/** The changes in the order in which they apply, or none if the update is not flat. */
export function compileFlat(spec: Doc, scope: Scope): FieldChange[] | undefined {
  const { names: operators, values: operands } = spec;
  let changes: FieldChange[] | undefined;
  for (let i = 0; i < operators.length; i++) {
    const parse = OPERATORS.get(operators[i]);
    const fields = operands[i];
    if (parse === undefined || !(fields instanceof Doc)) return undefined;
    const { names, values } = fields;
    if ((changes?.length ?? 0) + names.length > MAX_FIELDS) return undefined;
    for (let j = 0; j < names.length; j++) {
      const name = names[j];
      if (!isPlainName(name) || (changes !== undefined && hasField(changes, name))) return undefined;
      const change = { name, modifier: parse(values[j], name, scope) };
      if (changes === undefined) changes = [change];
      else changes.push(change);
    }
  }
  return changes !== undefined && changes.length > 1
    ? changes.sort((a, b) => compareFieldNames(a.name, b.name))
    : changes;
}

export function hasField(changes: readonly FieldChange[], name: string): boolean {
  for (const change of changes) if (change.name === name) return true;
  return false;
}

/** Gives `doc` itself if nothing changes. */
export function applyFlat(changes: readonly FieldChange[], doc: Doc, isInsert: boolean): Doc {
  const target = { doc, isInsert };
  let result = doc;
  for (const { name, modifier } of changes) {
    const bytes = result.source ?? result.bson;
    const at = findElementByText(bytes, result.offset, name);
    const current = at < 0 ? undefined : readValue(bytes, bytes[at], skipCString(bytes, at + 1));
    const value = modifier.modify(current, target);
    if (!isIdentical(value, current)) result = patchField(bytes, result.offset, at, name, value);
  }
  return result;
}
