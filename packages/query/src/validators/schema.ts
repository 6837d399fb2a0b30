import { Code, Doc, describe, SherdError, type Value } from "@sherd/document";
import type { Scope } from "../scope.ts";
import { ARRAY_KEYWORDS } from "./array-keywords.ts";
import { Keyword, type KeywordTable, type Rule, type Schema } from "./keyword.ts";
import { LOGIC_KEYWORDS } from "./logic-keywords.ts";
import { OBJECT_KEYWORDS } from "./object-keywords.ts";
import { SCALAR_KEYWORDS } from "./scalar-keywords.ts";

export type { Schema };

const KEYWORDS = new Map<string, KeywordTable[string]>(
  Object.entries({ ...SCALAR_KEYWORDS, ...ARRAY_KEYWORDS, ...OBJECT_KEYWORDS, ...LOGIC_KEYWORDS }),
);

export const SCHEMA_KEYWORDS: readonly string[] = [...KEYWORDS.keys()];

/** Parses JSON Schema draft 4 as `$jsonSchema` has it: with `bsonType`, and without references or formats. */
export function parseSchema(spec: Value, scope: Scope): Schema {
  if (!(spec instanceof Doc)) throw new SherdError(Code.TypeMismatch, `A schema is a document, not ${describe(spec)}.`);
  if (new Set(spec.names).size < spec.size) throw new SherdError(Code.FailedToParse, "A schema has one keyword twice.");
  const rules: [string, Rule][] = [];
  for (const [name, operand] of spec.entries()) {
    const parse = KEYWORDS.get(name);
    if (!parse) throw new SherdError(Code.FailedToParse, `${describe(name)} is no keyword that $jsonSchema supports.`);
    const rule = parse(new Keyword(name, operand, spec, scope, (inner) => parseSchema(inner, scope)));
    if (rule) rules.push([name, rule]);
  }
  const tests = rules.map(([, rule]) => rule.holds);
  return {
    labels: { title: spec.get("title"), description: spec.get("description") },
    holds(value) {
      scope.spend(1);
      for (let i = 0; i < tests.length; i++) if (!tests[i](value)) return false;
      return true;
    },
    explain: (value) =>
      rules.flatMap(([operatorName, rule]) =>
        rule.holds(value) ? [] : Doc.of({ operatorName, ...rule.explain(value) }),
      ),
  };
}
