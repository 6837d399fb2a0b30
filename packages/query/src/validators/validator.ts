import { Code, Doc, SherdError, typeName, type Value } from "@sherd/document";
import { compileFieldPath } from "../expressions/index.ts";
import { compileFilter } from "../filters/compile-filter.ts";
import { someCondition } from "../filters/filter.ts";
import { isOperatorDocument } from "../filters/operands.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { refuseSearch } from "../filters/searches.ts";
import { isOperatorName, splitPath } from "../paths.ts";
import type { Scope } from "../scope.ts";
import { parseSchema } from "./schema.ts";

/** A larger account is replaced by a note, so that a batch of failures still fits in a reply. */
const MAX_DETAILS_BYTES = 1024 * 1024;

/** Gives the `errInfo` of a document that fails, and undefined for a valid one. */
export type Validator = (doc: Doc) => Doc | undefined;

/** Why a document fails a part of the validator; undefined if it passes. */
type Explainer = (doc: Doc) => Doc | undefined;

export function compileValidator(spec: Doc, scope: Scope): Validator {
  const filter = refuseSearch(parseFilter(spec), "a validator");
  if (someCondition(filter, ({ kind }) => kind === "sample")) {
    throw new SherdError(Code.QueryFeatureNotAllowed, "A validator cannot use $sampleRate.");
  }
  const matches = compileFilter(filter, scope);
  let explain: Explainer | undefined;
  return (doc) => {
    if (matches(doc)) return undefined;
    explain ??= explainFilter(spec, scope);
    const details = explain(doc)?.detach();
    const fits = details !== undefined && details.sizeBytes <= MAX_DETAILS_BYTES;
    return Doc.of({
      failingDocumentId: doc.get("_id"),
      details: fits ? details : Doc.of({ note: "the account is too large to give" }),
    });
  };
}

function explainFilter(spec: Doc, scope: Scope): Explainer {
  const clauses = spec
    .entries()
    .flatMap(([name, value]) => splitOperators(name, value))
    .map((clause) => explainClause(clause, scope));
  return clauses.length === 1 ? clauses[0] : (doc) => failedClauses("$and", clauses, doc);
}

/** One filter for each operator on a field, so that each is reported by itself. */
function splitOperators(name: string, value: Value): Doc[] {
  const clause = (condition: Value): Doc => Doc.fromEntries([[name, condition]]);
  if (isOperatorName(name) || !isOperatorDocument(value)) return [clause(value)];
  return value.entries().flatMap(([operator, operand]) => {
    if (operator === "$options") return [];
    return clause(
      Doc.fromEntries([
        [operator, operand],
        ["$options", operator === "$regex" ? value.get("$options") : undefined],
      ]),
    );
  });
}

function failedClauses(operatorName: string, clauses: Explainer[], doc: Doc): Doc | undefined {
  const clausesNotSatisfied = clauses.flatMap((explain, index) => {
    const details = explain(doc);
    return details ? Doc.of({ index, details }) : [];
  });
  return clausesNotSatisfied.length > 0 ? Doc.of({ operatorName, clausesNotSatisfied }) : undefined;
}

function explainClause(clause: Doc, scope: Scope): Explainer {
  const matches = compileFilter(parseFilter(clause), scope);
  const explain = explainFailure(clause, scope);
  return (doc) => (matches(doc) ? undefined : explain(doc));
}

function explainFailure(specifiedAs: Doc, scope: Scope): Explainer {
  const [[name, operand]] = specifiedAs.entries();
  if (name === "$and" || name === "$or" || name === "$nor") {
    const branches = operand as Doc[];
    const explainers = branches.map((branch) => explainFilter(branch, scope));
    if (name !== "$nor") return (doc) => failedClauses(name, explainers, doc);
    return (doc) => {
      const clausesSatisfied = branches.flatMap((branch, index) =>
        explainers[index](doc) ? [] : Doc.of({ index, details: Doc.of({ specifiedAs: branch, reason: "it matches" }) }),
      );
      return Doc.of({ operatorName: name, clausesSatisfied });
    };
  }
  if (name === "$jsonSchema") {
    const schema = parseSchema(operand, scope);
    return (doc) => Doc.of({ operatorName: name, ...schema.labels, schemaRulesNotSatisfied: schema.explain(doc) });
  }
  if (isOperatorName(name)) return () => Doc.of({ operatorName: name, specifiedAs, reason: "it is not true" });

  const implied = typeName(operand) === "regex" ? "$regex" : "$eq";
  const operatorName = isOperatorDocument(operand) ? operand.names[0] : implied;
  const read = compileFieldPath(splitPath(name));
  return (doc) => {
    const value = read(doc);
    if (value === undefined) return Doc.of({ operatorName, specifiedAs, reason: "the field is missing" });
    return Doc.of({
      operatorName,
      specifiedAs,
      reason: "the field does not meet the condition",
      [Array.isArray(value) && operatorName !== "$size" ? "consideredValues" : "consideredValue"]: value,
      consideredType: operatorName === "$type" ? typeName(value) : undefined,
    });
  };
}
