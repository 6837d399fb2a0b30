import { Code, Doc, SherdError, UNDEFINED, type Value } from "@sherd/document";
import type { Variable } from "../scope.ts";
import type { Batches, Namespace, PipelineHost } from "./host.ts";
import { oneBatch, runStages } from "./run.ts";
import { clusterOf, type ParseContext, type Stage } from "./stage.ts";

export function checkCollectionName(name: string, stage: string): void {
  if (name !== "" && name[0] !== "." && !name.includes("\0")) return;
  throw new SherdError(
    Code.InvalidNamespace,
    `the collection of ${stage} cannot be empty, start with a dot or contain NUL`,
  );
}

/** Every field name and string in a value, at any depth. */
export function textsIn(value: Value): string[] {
  if (typeof value === "string") return [value];
  if (value instanceof Doc) return [...value.names, ...value.values.flatMap(textsIn)];
  return Array.isArray(value) ? value.flatMap(textsIn) : [];
}

/** The variables that stages may read, judged by their text, so it can name too many but never too few. */
export function variablesNamedIn(stages: Value): Set<string> {
  const names = textsIn(stages).flatMap((text) => (text.startsWith("$$") ? text.slice(2).split(".", 1) : []));
  return new Set(names);
}

/** The pipeline that `$lookup`, `$graphLookup` or `$unionWith` runs on another collection, or on `$documents`. */
export class Subquery {
  readonly specs: readonly Doc[];
  readonly stages: readonly Stage[];
  readonly namespace: Namespace | undefined;
  readonly #variables: readonly Variable[];
  readonly #depth: number;

  /** `variables` are read whenever the subquery starts. */
  constructor(
    parent: "$lookup" | "$unionWith",
    namespace: Namespace | undefined,
    specs: readonly Value[],
    context: ParseContext,
    variables: readonly Variable[] = [],
  ) {
    if (namespace !== undefined) {
      checkCollectionName(namespace.collection, parent);
      context.findings.reads.push(namespace);
    }
    this.namespace = namespace;
    this.#variables = [...context.variables, ...variables];
    this.#depth = context.depth + 1;
    this.stages = context.parse(specs, {
      ...context,
      scope: context.scope.withVariables(variables),
      db: namespace?.db ?? context.db,
      collection: namespace?.collection,
      parent,
      depth: this.#depth,
      variables: this.#variables,
    });
    this.specs = specs as Doc[];
  }

  /** Its first stage has `$text` or is `$geoNear`, so nothing may be put before that. */
  get startsWithSearch(): boolean {
    return this.stages[0]?.search !== undefined;
  }

  get needsCluster(): boolean {
    return this.namespace !== undefined || this.stages.some(({ needsCluster }) => needsCluster);
  }

  run(host: PipelineHost): Batches {
    return this.namespace === undefined
      ? runStages(this.stages, oneBatch([]), host)
      : this.runInstead(this.specs, host);
  }

  /** Runs other stages on the subquery's collection. */
  runInstead(specs: readonly Doc[], host: PipelineHost): Batches {
    const values = new Map(this.#variables.map(({ name, value }) => [name, value === undefined ? UNDEFINED : value]));
    return clusterOf(host).aggregate(this.namespace as Namespace, specs, Doc.fromEntries(values), this.#depth);
  }
}

/** Without a collection, a sub-pipeline must make its own documents. */
export function checkStartsWithDocuments(specs: readonly Value[] | undefined, stage: string): void {
  const first = specs?.[0];
  if (first instanceof Doc && first.has("$documents")) return;
  throw new SherdError(Code.FailedToParse, `${stage} needs a collection, or a pipeline that starts with $documents`);
}
