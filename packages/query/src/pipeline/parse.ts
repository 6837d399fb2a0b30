import { Code, Doc, SherdError, typeName, type Value } from "@sherd/document";
import { misplacedSearch } from "../filters/searches.ts";
import { resolvePipelineMetadata } from "../metadata/pipeline-metadata.ts";
import type { Scope } from "../scope.ts";
import { type StageDefinition, stageNamed } from "../stages/table.ts";
import { optimise } from "./optimise.ts";
import { Pipeline } from "./pipeline.ts";
import type { MapStage, ParseContext, Stage } from "./stage.ts";

const MAX_STAGES = 1000;
const MAX_NESTING = 20;
const NESTED_WRITE_CODES = { $facet: 40600, $lookup: 51047, $unionWith: 31441 };

export interface PipelineOptions {
  readonly db: string;
  /** Undefined for `{aggregate: 1}`. */
  readonly collection: string | undefined;
  /** The stages come from `Pipeline.stages` or `Pipeline.split`, not from a user. */
  readonly internal?: boolean | undefined;
  /** How many pipelines enclose this one. */
  readonly depth?: number | undefined;
}

interface NamedStage {
  readonly name: string;
  readonly spec: Value;
  readonly definition: StageDefinition;
}

function identify(stage: Value, internal: boolean): NamedStage {
  if (!(stage instanceof Doc)) {
    throw new SherdError(Code.TypeMismatch, `a stage must be a document, not a value of type ${typeName(stage)}`);
  }
  if (stage.size !== 1) {
    throw new SherdError(40323, `a stage is a document with one field, its name; this one has ${stage.size}`);
  }
  const [name] = stage.names;
  const definition = stageNamed(name, internal);
  if (definition === undefined) throw new SherdError(40324, `there is no pipeline stage named '${name}'`);
  return { name, spec: stage.values[0], definition };
}

function checkPosition({ name, definition }: NamedStage, at: number, count: number, context: ParseContext): void {
  const { position, notInFacet, notFirstCode = 40602 } = definition;
  const { parent } = context;
  if (position === "last" && parent !== undefined) {
    throw new SherdError(NESTED_WRITE_CODES[parent], `${name} cannot be used inside ${parent}`);
  }
  if ((parent === "$facet" && notInFacet) || (context.isInsideFacet && notInFacet === "at any depth")) {
    throw new SherdError(40600, `${name} cannot be used inside $facet`);
  }
  if (position === "last" && at < count - 1) throw new SherdError(40601, `${name} must be the last stage`);
  if (position === "first" && at > 0) throw new SherdError(notFirstCode, `${name} must be the first stage`);
}

function checkSearch({ search }: Stage, isFirst: boolean): void {
  if (search === "near") throw misplacedSearch(search, "$match");
  if (search === "text" && !isFirst) throw new SherdError(17313, "a $match with $text must be the first stage");
}

function parseStages(stages: readonly Value[], context: ParseContext): Stage[] {
  if (context.depth > MAX_NESTING) {
    throw new SherdError(Code.MaxSubPipelineDepthExceeded, `sub-pipelines can be nested at most ${MAX_NESTING} deep`);
  }
  if (stages.length > MAX_STAGES && !context.internal) {
    throw new SherdError(7749501, `a pipeline can have at most ${MAX_STAGES} stages`);
  }
  const mustBeFirst = (name: string): boolean => stageNamed(name, true)?.position === "first";
  const named = resolvePipelineMetadata(stages, mustBeFirst).map((stage) => identify(stage, context.internal));
  for (const [at, stage] of named.entries()) checkPosition(stage, at, named.length, context);
  const parsed: Stage[] = [];
  for (const [at, { name, spec, definition }] of named.entries()) {
    context.findings.stageNames.add(name);
    const stage = definition.parse(spec, context);
    if (!Array.isArray(stage) && !context.internal) checkSearch(stage, at === 0 && context.parent !== "$facet");
    parsed.push(...(Array.isArray(stage) ? stage : [stage]));
  }
  if (context.collection === undefined && context.parent !== "$facet" && !parsed[0]?.isSource && !context.internal) {
    throw new SherdError(Code.InvalidNamespace, "a pipeline needs a collection, or a first stage such as $documents");
  }
  return optimise(parsed, context.scope);
}

function contextOf(scope: Scope, { db, collection, internal = false, depth = 0 }: PipelineOptions): ParseContext {
  const findings = { stageNames: new Set<string>(), reads: [], writes: undefined };
  return {
    scope,
    db,
    collection,
    internal,
    depth,
    parent: undefined,
    isInsideFacet: false,
    variables: [],
    findings,
    parse: parseStages,
    checkUpdate: compileDocumentStages,
  };
}

export function parsePipeline(stages: readonly Value[], scope: Scope, options: PipelineOptions): Pipeline {
  const context = contextOf(scope, options);
  return new Pipeline(
    scope.budget.run((all) => parseStages(all, context), stages),
    context.findings,
  );
}

/** The pipeline of an update, which may only have stages that turn one document into one document. */
export function compileDocumentStages(stages: readonly Value[], scope: Scope): (document: Doc) => Doc {
  for (const stage of stages) {
    const { name, definition } = identify(stage, false);
    if (!definition.inUpdates) throw new SherdError(Code.InvalidOptions, `${name} cannot be used in an update`);
  }
  const maps = parseStages(stages, contextOf(scope, { db: "", collection: "" }));
  if (!maps.every((stage): stage is MapStage => "map" in stage)) {
    throw new SherdError(Code.InvalidOptions, "a stage of an update cannot look at other documents");
  }
  return (document) => maps.reduce((current, { map }) => map(current) as Doc, document);
}

/** For stages that each give at most one document for a document. */
export function compileMapStages(stages: readonly Value[], scope: Scope): (document: Doc) => Doc | undefined {
  const maps = scope.budget.run((all) => parseStages(all, contextOf(scope, { db: "", collection: "" })), stages);
  return (document) =>
    maps.reduce<Doc | undefined>((current, stage) => current && (stage as MapStage).map(current), document);
}
