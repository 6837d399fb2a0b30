import { Code, Doc, FieldParser, field, SherdError, type Value } from "@sherd/document";
import { type CompiledExpression, compileExpression, createVariable, parseFieldPath } from "../expressions/index.ts";
import { valuesAt } from "../path-values.ts";
import { positionOf } from "../paths.ts";
import type { Namespace } from "../pipeline/host.ts";
import { conjunctSpecs } from "../pipeline/optimise.ts";
import { documentSpec } from "../pipeline/options.ts";
import type { ParseContext } from "../pipeline/stage.ts";
import { checkStartsWithDocuments, Subquery, textsIn, variablesNamedIn } from "../pipeline/subquery.ts";
import type { Variable } from "../scope.ts";

const RANDOM_OPERATORS = new Set(["$rand", "$sample", "$sampleRate", "$createUUID", "$currentDate"]);

/** A condition that every partner meets, and that can be asked for many documents at once. */
export interface Equality {
  readonly foreignPath: string;
  /** `$match` stages that every partner passes too, whatever the document. */
  readonly restrictions: readonly Doc[];
  /** Called with the variables bound. Undefined if this document needs a query of its own. */
  valuesOf(document: Doc): Value[] | undefined;
}

export interface Lookup {
  readonly as: readonly string[];
  readonly localField: string | undefined;
  readonly bindings: readonly (readonly [Variable, CompiledExpression])[];
  readonly subquery: Subquery;
  readonly equality: Equality | undefined;
  /** The sub-pipeline gives the same result for every document. */
  readonly isUncorrelated: boolean;
}

const FROM = new FieldParser({ db: field.string, coll: field.string });
const LOOKUP = new FieldParser({
  from: field.any,
  localField: field.string.map((path) => path || undefined),
  foreignField: field.string.map((path) => path || undefined),
  let: field.document,
  pipeline: field.array.strict(),
  as: field.string.required().map((path) => parseFieldPath(path)),
});

/** The only collections of another database that can be joined are those that describe the cluster. */
export function parseFrom(from: Value, stage: string, db: string): Namespace {
  if (typeof from === "string") return { db, collection: from };
  if (from instanceof Doc) {
    const { db: database, coll: collection } = FROM.parse(from, `${stage}.from`);
    if (database === "config" && collection !== undefined) return { db: database, collection };
  }
  throw new SherdError(Code.FailedToParse, `'from' of ${stage} must name a collection of the same database`);
}

type ValueSource = Omit<Equality, "restrictions">;

function fieldEquality(localField: string, foreignPath: string): ValueSource {
  const steps = parseFieldPath(localField);
  parseFieldPath(foreignPath);
  return {
    foreignPath,
    valuesOf(document) {
      const values = valuesAt(document, steps);
      return values.length === 0 ? [null] : values;
    },
  };
}

function expressionConjuncts(expression: Value | undefined): Value[] {
  const all = expression instanceof Doc ? expression.get("$and") : undefined;
  return Array.isArray(all) ? all.flatMap(expressionConjuncts) : expression === undefined ? [] : [expression];
}

/** Finds `{$expr: {$eq: ["$path", "$$variable"]}}` in a leading `$match`. The stage still runs on what this finds. */
function variableEquality({ stages }: Subquery, variables: readonly Variable[]): ValueSource | undefined {
  const conditions = conjunctSpecs(stages[0]?.filter ?? Doc.EMPTY).flatMap((filter) =>
    expressionConjuncts(filter.get("$expr")),
  );
  for (const condition of conditions) {
    const operands = condition instanceof Doc ? condition.get("$eq") : undefined;
    if (!Array.isArray(operands)) continue;
    const variable = variables.findLast(({ name }) => operands.includes(`$$${name}`));
    const path = operands.find((operand): operand is string => typeof operand === "string" && /^\$[^$]/.test(operand));
    if (variable === undefined || path === undefined || path.split(".").some((step) => positionOf(step) >= 0)) continue;
    // An expression can make an array of a path that no query finds equal to one.
    const valuesOf = (): Value[] | undefined => (Array.isArray(variable.value) ? undefined : [variable.value ?? null]);
    return { foreignPath: path.slice(1), valuesOf };
  }
  return undefined;
}

/** The conditions of a leading `$match` that have no expression, and so read no variable and cannot fail. */
function restrictionsOf({ stages }: Subquery): Doc[] {
  const plain = conjunctSpecs(stages[0]?.filter ?? Doc.EMPTY).filter(
    (condition) => !textsIn(condition).some((text) => text === "$expr" || RANDOM_OPERATORS.has(text)),
  );
  return plain.map((condition) => Doc.of({ $match: condition }));
}

export function parseLookupSpec(spec: Value, context: ParseContext): Lookup {
  const full = documentSpec(spec, "$lookup", Code.FailedToParse);
  const [from, given] = [full.get("from"), full.get("pipeline")];
  const namespace = from === undefined ? undefined : parseFrom(from, "$lookup", context.db);
  if (namespace === undefined && (given === undefined || Array.isArray(given)))
    checkStartsWithDocuments(given, "$lookup");
  const { localField, foreignField, let: definitions, pipeline: stages, as } = LOOKUP.parse(full, "$lookup");
  if (
    (localField === undefined) !== (foreignField === undefined) ||
    (stages === undefined && localField === undefined)
  ) {
    throw new SherdError(Code.FailedToParse, "$lookup needs both 'localField' and 'foreignField', or a 'pipeline'");
  }
  if (stages === undefined && definitions !== undefined && !definitions.isEmpty) {
    throw new SherdError(Code.FailedToParse, "'let' of $lookup needs a 'pipeline' to use it");
  }
  const byField = localField && foreignField ? fieldEquality(localField, foreignField) : undefined;
  const bindings = (definitions ?? Doc.EMPTY)
    .entries()
    .map(([name, value]) => [createVariable(name), compileExpression(value, context.scope)] as const);
  const variables = bindings.map(([variable]) => variable);
  const subquery = new Subquery("$lookup", namespace, stages ?? [], context, variables);
  const named = variablesNamedIn(stages ?? []);
  const varies =
    variables.some(({ name }) => name === "CURRENT" || named.has(name)) ||
    textsIn(stages ?? []).some((text) => RANDOM_OPERATORS.has(text));
  const arePlain = bindings.every(([{ name }, { isRandom }]) => !isRandom && name !== "CURRENT");
  const source =
    byField ?? (arePlain && !subquery.startsWithSearch ? variableEquality(subquery, variables) : undefined);
  const equality = source && { ...source, restrictions: restrictionsOf(subquery) };
  return { as, localField, bindings, subquery, equality, isUncorrelated: equality === undefined && !varies };
}
