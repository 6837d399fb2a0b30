import { Code, type Doc, SherdError, type Value } from "@sherd/document";
import type { Filter } from "../filters/filter.ts";
import type { Scope, Variable } from "../scope.ts";
import type { Fields } from "./fields.ts";
import type { Batches, ClusterHost, Namespace, PipelineHost } from "./host.ts";

/** What the stages after one will do with its output. */
export interface Downstream {
  readonly fields: Fields;
  /** They read no more documents than this. */
  readonly limit: number | undefined;
  readonly next: Stage | undefined;
}

/** Two lists of stages that together do the work of one stage. */
export interface Split {
  /** Runs on each part of the input. */
  readonly shard: readonly Doc[];
  /** Runs once, on what all the parts give. */
  readonly merge: readonly Doc[];
}

interface StageFacts {
  /** Parsing this gives the same stage again. */
  readonly bson: Doc;
  /** The input fields that it reads, if later stages read `later` of its output. */
  needs(later: Fields): Fields;
  /** It treats each document by itself and keeps their order, so it may run on any part of the input. */
  readonly isIndependent?: boolean;
  /** It gives one document for each it takes. */
  readonly isOneToOne?: boolean;
  /** It makes its own documents and takes none. */
  readonly isSource?: boolean;
  readonly needsCluster?: boolean;
  /** It holds no more than a batch and hands each on at once, as every independent stage does. */
  readonly isStreaming?: boolean;
  /** Whether a filter on this top-level field may go ahead of the stage. */
  letsFilterPass?(field: string): boolean;
  /** If the stage only gives a field another name: the path of its input on which this condition means the same. */
  inputPathOf?(path: string, condition: Value): string | undefined;
  /** For a stage that is not independent. Without it, all of the stage runs on the merging side. */
  split?(downstream: Downstream): Split;
  /** A first stage may decide how several inputs become one. */
  mergeInputs?(inputs: readonly Batches[]): Batches;

  // The stages that the optimiser and the planner look into.
  readonly filter?: Doc;
  readonly parsedFilter?: Filter;
  /** The filter has a condition that only the plan of a read can answer. */
  readonly search?: "text" | "near" | undefined;
  readonly sort?: Doc;
  readonly limit?: number;
  readonly skip?: number;
  /** For a stage that only counts its input: its output for so many documents. */
  readonly ofCount?: ((count: number) => Doc[]) | undefined;
  /** The path of an `$unwind` that does not number the elements. */
  readonly unwinds?: string;
}

/** Gives at most one document for each. Neighbours of this kind run in one loop. */
export interface MapStage extends StageFacts {
  map(document: Doc): Doc | undefined;
}

/** Steps through what one batch turns into. A row is valid only until the next is asked for. */
export interface Rows {
  load(batch: readonly Doc[]): void;
  next(): Doc | undefined;
}

export interface StreamStage extends StageFacts {
  run(input: Batches, host: PipelineHost, downstream: Downstream): Batches;
  /** Does what `run` does for an input that is all at hand and small. The host's budget is a trial, so it never waits. */
  runAtOnce?(documents: Doc[], host: PipelineHost, downstream: Downstream): Doc[];
  /** Its output as rows with these fields, which spares it building documents. */
  rows?(fields: Fields): Rows;
  /** Takes the input of the stage before, with that stage's `rows`. */
  runOnRows?(input: Batches, rows: Rows, host: PipelineHost): Batches;
}

export type Stage = MapStage | StreamStage;

/** What is learnt about a pipeline, and all those nested in it, while it is parsed. */
export interface Findings {
  readonly stageNames: Set<string>;
  readonly reads: Namespace[];
  writes: Namespace | undefined;
}

export interface ParseContext {
  readonly scope: Scope;
  readonly db: string;
  /** Absent for `{aggregate: 1}`. */
  readonly collection: string | undefined;
  /** The stage whose sub-pipeline this is. */
  readonly parent: "$facet" | "$lookup" | "$unionWith" | undefined;
  readonly isInsideFacet: boolean;
  readonly depth: number;
  /** The `let` variables of the enclosing `$lookup` stages, outermost first. */
  readonly variables: readonly Variable[];
  /** The stages come from another node, so internal ones are allowed. */
  readonly internal: boolean;
  readonly findings: Findings;
  /** Parses and checks a sub-pipeline. */
  parse(stages: readonly Value[], context: ParseContext): Stage[];
  /** Checks the pipeline of an update. */
  checkUpdate(stages: readonly Value[], scope: Scope): void;
}

export type StageParser = (spec: Value, context: ParseContext) => Stage | Stage[];

export function clusterOf(host: PipelineHost): ClusterHost {
  if (host.cluster === undefined) throw new SherdError(Code.InternalError, "this stage can only run on a router");
  return host.cluster;
}
