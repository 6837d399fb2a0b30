import { Doc, type Value } from "@sherd/document";
import { type PipelineQuery, type ReadRequest, VIEWS } from "@sherd/protocol";
import { mayBeCostly, oneBatch, type Pipeline, type PipelineHost, parsePipeline } from "@sherd/query";
import { Budget, GaveWay } from "@sherd/runtime";
import { splitNamespace } from "../../routing/namespace.ts";
import { hostOf } from "./cluster-host.ts";
import type { Reading } from "./reading.ts";
import { allDocumentsOf, documentsOf, type Results } from "./results.ts";
import { rangesFor, scatter } from "./scatter.ts";
import type { ShardRead } from "./shard-read.ts";
import { checkViewCollation, type Source } from "./source.ts";

const MAX_MERGED_AT_ONCE = 512;
const MERGE_TRIAL = { sliceMs: 4, trialMs: 4 };

export interface PipelineRun {
  readonly stages: readonly Value[];
  readonly hint?: string | Doc;
  readonly explain?: ReadRequest["explain"];
  /** Some stages are of the router's own making, or have been checked already. */
  readonly internal?: boolean;
  /** For a sub-pipeline: how deep it lies, and all the variables it sees. */
  readonly depth?: number;
  readonly variables?: Doc;
  /** Sees the pipeline before anything runs, and may refuse it. */
  readonly inspect?: (pipeline: Pipeline) => void;
}

/** Checks the caller's own stages, nested ones included. Whoever may read a view may read what its stages do. */
function authorise({ operation }: Reading, { reads, writes, stageNames }: Pipeline): void {
  for (const { db, collection } of reads) operation.demand("find", `${db}.${collection}`);
  if (writes === undefined) return;
  for (const action of ["insert", stageNames.has("$out") ? "remove" : "update"] as const)
    operation.require(action, `${writes.db}.${writes.collection}`);
}

/** The merge of a few documents, if it takes no longer than a slice. Its stages have no effects, so it can start again. */
function mergedAtOnce(merge: Pipeline, reads: readonly ShardRead[]): Doc[] | undefined {
  const documents = allDocumentsOf(reads, MAX_MERGED_AT_ONCE);
  try {
    return documents && merge.runAtOnce(documents, { budget: new Budget(Number.POSITIVE_INFINITY, MERGE_TRIAL) });
  } catch (error) {
    if (error instanceof GaveWay) return undefined;
    throw error;
  }
}

/** Opens a pipeline on a source, or on none for `{aggregate: 1}`. The shards run as much of it as they can. */
export async function openPipeline(reading: Reading, source: Source | undefined, run: PipelineRun): Promise<Results> {
  const { variables = reading.context.variables, depth, hint, explain } = run;
  const scope = reading.scope(variables);
  if (reading.budget.mustWait && run.stages.some(mayBeCostly)) await reading.budget.admit();
  const parse = (stages: readonly Value[], namespace: string | undefined, internal?: boolean): Pipeline => {
    const { database = reading.operation.database, collection = undefined } = namespace
      ? splitNamespace(namespace)
      : {};
    return parsePipeline(stages, scope, { db: database, collection, depth, internal });
  };
  let pipeline = parse(run.stages, source?.view?.namespace ?? source?.namespace, run.internal);
  run.inspect?.(pipeline);
  if (depth === undefined) authorise(reading, pipeline);
  if (source?.view && pipeline.readsCollection)
    pipeline = parse([...source.stages, ...run.stages], source.namespace, true);
  for (const { db, collection } of pipeline.reads)
    checkViewCollation(reading.router.catalog.view.get(VIEWS, `${db}.${collection}`), reading.collation);
  const host: PipelineHost = hostOf(reading, variables);

  if (source?.collection === undefined || !pipeline.readsCollection) {
    const documents = () => source?.virtual?.documents(reading.operation, source.namespace) ?? [];
    const inputs = pipeline.readsCollection ? [oneBatch(await documents())] : [];
    return { reading, documents: pipeline.run(inputs, host), reads: [], mergeStages: pipeline.stages };
  }

  const { collection } = source;
  const { filter = Doc.EMPTY, groups } = pipeline.peel();
  const { suitsOneShard } = pipeline;
  return scatter(reading, {
    collection,
    ranges: rangesFor(reading, collection, filter, variables),
    filter,
    explain,
    variables,
    query: (isAlone) => {
      const query: PipelineQuery = {
        kind: "pipeline",
        stages: isAlone && suitsOneShard ? pipeline.stages : pipeline.split().shard,
        hint,
        groups,
      };
      return { query };
    },
    results: (reads, alone): Results => {
      if (alone && suitsOneShard) return { reading, documents: documentsOf(reads[0]), reads };
      const merge = pipeline.merging((stages) => parse(stages, source.namespace, true));
      return {
        reading,
        documents: mergedAtOnce(merge, reads) ?? merge.run(reads, host),
        reads,
        mergeStages: merge.stages,
      };
    },
  });
}
