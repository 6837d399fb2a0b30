import { Code, Doc, FieldParser, field, missingField, SherdError, type Value } from "@sherd/document";
import { compileExpression, createVariable, type Evaluate, parseFieldPath } from "../expressions/index.ts";
import type { Namespace } from "../pipeline/host.ts";
import type { ParseContext } from "../pipeline/stage.ts";
import { variablesNamedIn } from "../pipeline/subquery.ts";
import { checkTarget } from "../pipeline/target.ts";

const WHEN_MATCHED = ["merge", "replace", "keepExisting", "fail"] as const;
const WHEN_NOT_MATCHED = ["insert", "discard", "fail"] as const;

export interface MergeSpec {
  readonly target: Namespace;
  readonly on: readonly string[] | undefined;
  readonly whenMatched: (typeof WHEN_MATCHED)[number] | Value[];
  readonly whenNotMatched: (typeof WHEN_NOT_MATCHED)[number];
  /** What the `whenMatched` pipeline can read, worked out for each document. */
  readonly variables: ReadonlyMap<string, Evaluate>;
}

const INTO = new FieldParser({ db: field.string, coll: field.string }, { notDocument: 51178 });
const MERGE = new FieldParser({
  into: field.any.required(),
  on: field.any.map(parseOn),
  let: field.document,
  whenMatched: field.any.map((given, label) =>
    Array.isArray(given) ? given : field.choice(WHEN_MATCHED).strict(51191).read(given, label),
  ),
  whenNotMatched: field.choice(WHEN_NOT_MATCHED),
});

function parseInto(into: Value, db: string): Namespace {
  const parts = typeof into === "string" ? { db, coll: into } : INTO.parse(into, "$merge.into");
  return { db: parts.db || db, collection: parts.coll || missingField("$merge.into.coll", 5786801) };
}

function parseOn(on: Value): string[] {
  const paths = typeof on === "string" ? [on] : on;
  if (!Array.isArray(paths)) throw new SherdError(51186, "'on' of $merge must be a path or an array of paths");
  if (!paths.every((path) => typeof path === "string"))
    throw new SherdError(51134, "each path in 'on' of $merge must be a string");
  if (paths.length === 0) throw new SherdError(51187, "'on' of $merge needs at least one path");
  for (const path of paths) parseFieldPath(path);
  if (new Set(paths).size < paths.length) throw new SherdError(31465, "'on' of $merge names a path twice");
  return paths;
}

/** Also checks the pipeline, which must fail even if there is nothing to write. */
function parseVariables(
  definitions: Doc,
  pipeline: Value[],
  { scope, checkUpdate }: ParseContext,
): Map<string, Evaluate> {
  const given = definitions.get("new");
  if (given !== undefined && given !== "$$ROOT")
    throw new SherdError(51273, "the variable 'new' of $merge can only be $$ROOT");
  // The pipeline runs in another command, which knows only the variables that it is sent.
  const inherited = [...variablesNamedIn(pipeline)]
    .filter((name) => scope.lookUp(name))
    .map((name) => [name, `$$${name}`] as const);
  const specs = new Map<string, Value>([...inherited, ...definitions.entries(), ["new", "$$ROOT"]]);
  const variables = new Map([...specs].map(([name, spec]) => [name, compileExpression(spec, scope).evaluate]));
  checkUpdate(pipeline, scope.withVariables([...variables.keys()].map(createVariable)));
  return variables;
}

export function parseMergeSpec(spec: Value, context: ParseContext): MergeSpec {
  if (spec === "") throw new SherdError(Code.InvalidNamespace, "the collection of $merge cannot be empty");
  const options = MERGE.parse(typeof spec === "string" ? Doc.of({ into: spec }) : spec, "$merge");
  const { on, let: definitions, whenMatched = "merge", whenNotMatched = "insert" } = options;
  const target = parseInto(options.into, context.db);
  checkTarget(target, "$merge", 31319, 31320);
  if ((whenMatched === "keepExisting" || whenMatched === "fail") && whenNotMatched !== "insert") {
    throw new SherdError(51181, `$merge with whenMatched "${whenMatched}" can only have whenNotMatched "insert"`);
  }
  if (Array.isArray(whenMatched)) {
    return {
      target,
      on,
      whenMatched,
      whenNotMatched,
      variables: parseVariables(definitions ?? Doc.EMPTY, whenMatched, context),
    };
  }
  if (definitions !== undefined) throw new SherdError(51199, "'let' of $merge needs a pipeline in 'whenMatched'");
  return { target, on, whenMatched, whenNotMatched, variables: new Map() };
}
