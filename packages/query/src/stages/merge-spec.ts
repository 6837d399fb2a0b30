import { Code, Doc, describe, SherdError, type Value } from "@sherd/document";
import { compileExpression, createVariable, type Evaluate, parseFieldPath } from "../expressions/index.ts";
import type { Namespace } from "../pipeline/host.ts";
import { documentSpec, Options } from "../pipeline/options.ts";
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

function parseInto(options: Options, db: string): Namespace {
  const into = options.required("into");
  if (typeof into === "string" && into !== "") return { db, collection: into };
  if (into !== "" && !(into instanceof Doc)) options.refuse("into", "a string or a document", 51178);
  const parts = new Options(into instanceof Doc ? into : Doc.EMPTY, "'into' of $merge", ["db", "coll"]);
  return { db: parts.string("db") || db, collection: parts.string("coll") || parts.missing("coll", 5786801) };
}

function parseOn(options: Options): string[] | undefined {
  const on = options.any("on");
  if (on === undefined) return undefined;
  const paths = typeof on === "string" ? [on] : on;
  if (!Array.isArray(paths)) options.refuse("on", "a path or an array of paths", 51186);
  if (!paths.every((path) => typeof path === "string"))
    throw new SherdError(51134, "each path in 'on' of $merge must be a string");
  if (paths.length === 0) throw new SherdError(51187, "'on' of $merge needs at least one path");
  for (const path of paths) parseFieldPath(path);
  if (new Set(paths).size < paths.length) throw new SherdError(31465, "'on' of $merge names a path twice");
  return paths;
}

function choose<Mode extends string>(name: string, given: string, modes: readonly Mode[]): Mode {
  const mode = modes.find((candidate) => candidate === given);
  if (mode !== undefined) return mode;
  throw new SherdError(Code.BadValue, `'${name}' of $merge must be one of ${modes.join(", ")}, not ${describe(given)}`);
}

function parseWhenMatched(options: Options): MergeSpec["whenMatched"] {
  const given = options.any("whenMatched");
  if (given === undefined) return "merge";
  if (Array.isArray(given)) return given;
  if (typeof given !== "string") options.refuse("whenMatched", "a string or a pipeline", 51191);
  return choose("whenMatched", given, WHEN_MATCHED);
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
  const full = typeof spec === "string" ? Doc.of({ into: spec }) : documentSpec(spec, "$merge", Code.TypeMismatch);
  const known = ["into", "on", "let", "whenMatched", "whenNotMatched"];
  const options = new Options(full, "$merge", known);
  const target = parseInto(options, context.db);
  checkTarget(target, "$merge", 31319, 31320);
  const [on, definitions, whenMatched] = [parseOn(options), options.document("let"), parseWhenMatched(options)];
  const whenNotMatched = choose("whenNotMatched", options.string("whenNotMatched") ?? "insert", WHEN_NOT_MATCHED);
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
