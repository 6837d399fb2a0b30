import { Code, Doc, type Value } from "@sherd/document";
import { compilePattern, type Pattern } from "../regex/pattern.ts";
import { type Account, type Keyword, type KeywordTable, type Rule, ruleFor, type Schema } from "./keyword.ts";

const isDocument = (value: Value): value is Doc => value instanceof Doc;
const sizeRule = (keyword: Keyword): Rule => keyword.sizeRule(isDocument, (doc) => doc.size, "fields");
const namePattern = (source: string): Pattern => compilePattern(source, "", Code.BadValue);

export const OBJECT_KEYWORDS: KeywordTable = {
  minProperties: sizeRule,
  maxProperties: sizeRule,
  required(keyword) {
    const names = keyword.names();
    return ruleFor(
      isDocument,
      (doc) => names.every((name) => doc.has(name)),
      (doc) => ({ specifiedAs: keyword.specifiedAs, missingProperties: names.filter((name) => !doc.has(name)) }),
    );
  },
  properties(keyword) {
    const properties = keyword
      .document()
      .entries()
      .map(([name, spec]) => ({ name, schema: keyword.subschema(spec) }));
    return ruleFor(
      isDocument,
      (doc) => properties.every(({ name, schema }) => isAbsentOrValid(doc.get(name), schema)),
      (doc) => ({
        propertiesNotSatisfied: properties.flatMap(({ name, schema }) => breaches(name, doc.get(name), schema)),
      }),
    );
  },
  patternProperties(keyword) {
    const patterns = keyword
      .document()
      .entries()
      .map(([source, spec]) => ({ source, pattern: namePattern(source), schema: keyword.subschema(spec) }));
    const details = (doc: Doc): Doc[] =>
      doc
        .entries()
        .flatMap(([name, value]) =>
          patterns.flatMap(({ source, pattern, schema }) =>
            pattern.test(name, keyword.scope) ? breaches(name, value, schema, source) : [],
          ),
        );
    return ruleFor(
      isDocument,
      ({ names, values }) =>
        patterns.every(({ pattern, schema }) =>
          names.every((name, i) => !pattern.test(name, keyword.scope) || schema.holds(values[i])),
        ),
      (doc) => ({ details: details(doc) }),
    );
  },
  additionalProperties(keyword) {
    const schema = keyword.schemaOrBoolean();
    const namesUnder = (sibling: string): readonly string[] => {
      const spec = keyword.siblings.get(sibling);
      return spec instanceof Doc ? spec.names : [];
    };
    const listed = new Set(namesUnder("properties"));
    const patterns = namesUnder("patternProperties").map(namePattern);
    const offenders = ({ names, values }: Doc): string[] =>
      names.filter(
        (name, i) =>
          !listed.has(name) && !patterns.some(({ test }) => test(name, keyword.scope)) && !schema?.holds(values[i]),
      );
    return ruleFor(
      isDocument,
      (doc) => offenders(doc).length === 0,
      (doc) => {
        if (!schema) return { specifiedAs: keyword.specifiedAs, additionalProperties: offenders(doc) };
        const [failingProperty] = offenders(doc);
        return {
          reason: "an unlisted field breaks the schema",
          failingProperty,
          details: schema.explain(doc.get(failingProperty) ?? null),
        };
      },
    );
  },
  dependencies(keyword) {
    const dependencies = keyword
      .document()
      .entries()
      .map(([name, spec]) => ({ name, rule: dependencyRule(keyword, spec) }));
    const broken = (doc: Doc): typeof dependencies =>
      dependencies.filter(({ name, rule }) => doc.has(name) && !rule.holds(doc));
    return ruleFor(
      isDocument,
      (doc) => broken(doc).length === 0,
      (doc) => ({
        failingDependencies: broken(doc).map(({ name, rule }) =>
          Doc.of({ conditionalProperty: name, ...rule.explain(doc) }),
        ),
      }),
    );
  },
};

function isAbsentOrValid(value: Value | undefined, schema: Schema): boolean {
  return value === undefined || schema.holds(value);
}

function breaches(propertyName: string, value: Value | undefined, schema: Schema, regexMatched?: string): Doc[] {
  const details = value === undefined ? [] : schema.explain(value);
  return details.length === 0 ? [] : [Doc.of({ propertyName, ...schema.labels, regexMatched, details })];
}

function dependencyRule(keyword: Keyword, spec: Value): Rule {
  if (spec instanceof Doc) {
    const schema = keyword.subschema(spec);
    return { holds: schema.holds, explain: (doc): Account => ({ details: schema.explain(doc) }) };
  }
  const names = keyword.names(spec);
  const missing = (doc: Doc): string[] => names.filter((name) => !doc.has(name));
  return ruleFor(
    isDocument,
    (doc) => missing(doc).length === 0,
    (doc) => ({ missingProperties: missing(doc) }),
  );
}
