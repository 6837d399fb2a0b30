import { Code, Doc, type FieldValues, field, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import type { ReadRequest } from "@sherd/protocol";
import type { Pipeline } from "@sherd/query";
import type { Action } from "../access/actions.ts";
import type { Operation } from "../operations/operation.ts";
import { CURSOR, HINT, NON_EMPTY } from "../options/shared-fields.ts";
import { ReadSnapshot } from "../transactions/snapshot.ts";
import { DEFAULT_BATCH_DOCUMENTS, resultsReply, singleBatchReply } from "./cursor-replies.ts";
import { openPipeline } from "./open-pipeline.ts";
import { readNamespace } from "./read-arguments.ts";
import { Reading, type ReadOptions } from "./reading.ts";
import { drain, type Results } from "./results.ts";
import { startReading } from "./source.ts";

export const AGGREGATE_FIELDS = {
  pipeline: field.array.strict().required(),
  cursor: CURSOR.strict(),
  allowDiskUse: field.boolean.strict(),
  collation: NON_EMPTY,
  hint: HINT,
  let: field.document,
  explain: field.boolean.strict(),
  bypassDocumentValidation: field.flag,
};
export type Aggregate = Operation<FieldValues<typeof AGGREGATE_FIELDS>>;

/** They tell of one node's present state, which has no majority to agree on it. */
const LOCAL_STAGES = ["$currentOp", "$listClusterCatalog", "$listLocalSessions", "$planCacheStats"];

/** Version 1 of the Stable API leaves these out, and all of `$collStats` but its count. */
const UNSTABLE_STAGES = [...LOCAL_STAGES, "$indexStats", "$listSessions", "$search", "$searchMeta", "$vectorSearch"];

const REPORT_ACTIONS = new Map<unknown, Action>([
  ["$indexStats", "indexStats"],
  ["$planCacheStats", "planCacheRead"],
]);

function checkStable(stages: readonly Value[]): void {
  const [first] = stages;
  if (!(first instanceof Doc) || first.isEmpty) return;
  const [[name, spec]] = first.entries();
  const hasStatistics = name === "$collStats" && spec instanceof Doc && spec.names.some((option) => option !== "count");
  if (hasStatistics || UNSTABLE_STAGES.includes(name))
    throw new SherdError(Code.APIStrictError, `this ${name} is not in version 1 of the API`);
}

/** Undefined for `{aggregate: 1}`. */
export function aggregateNamespace(operation: Operation): string | undefined {
  const [target] = operation.body.values;
  if (!isNumeric(target)) return readNamespace(operation);
  if (toNumber(target) === 1) return undefined;
  throw new SherdError(Code.BadValue, "aggregate takes the name of a collection, or 1 for none");
}

function checkPipeline(operation: Aggregate, { writes, stageNames }: Pipeline, explain: ReadRequest["explain"]): void {
  const { level } = operation.readConcern;
  const refusing =
    writes && level === "linearizable" ? "a pipeline that writes" : LOCAL_STAGES.find((name) => stageNames.has(name));
  if (refusing !== undefined && level !== "local") {
    throw new SherdError(Code.InvalidOptions, `${refusing} cannot have the read concern ${level}`);
  }
  if (writes === undefined) return;
  if (explain === "execution")
    throw new SherdError(51029, "a pipeline that writes is explained only with the verbosity queryPlanner");
  if (operation.args.bypassDocumentValidation)
    operation.require("bypassDocumentValidation", `${writes.db}.${writes.collection}`);
}

export interface Aggregation extends Results {
  readonly namespace: string;
  readonly writes: boolean;
}

export async function openAggregate(operation: Aggregate, explain?: ReadRequest["explain"]): Promise<Aggregation> {
  const { args } = operation;
  const namespace = aggregateNamespace(operation);
  const stages = args.pipeline;
  const [first] = stages;
  // A report reads no documents, and checks for itself what it shows.
  const report = first instanceof Doc && operation.router.tables.reports.has(first.names[0]) && first.names[0];
  if (!report && namespace !== undefined) operation.demand("find", namespace);
  else if (!report && !operation.router.access.allows(operation.connection, "anything", operation.database))
    operation.require("find");
  else if (namespace !== undefined) operation.demand(REPORT_ACTIONS.get(report) ?? "collStats", namespace);
  if (operation.apiStrict) checkStable(stages);
  const options: ReadOptions = { collation: args.collation, definitions: args.let, allowDiskUse: args.allowDiskUse };
  let writes = false;
  const inspect = (pipeline: Pipeline): void => {
    checkPipeline(operation, pipeline, explain);
    writes = pipeline.writes !== undefined;
  };
  const run = { stages, hint: args.hint, explain, inspect };
  const results =
    namespace === undefined
      ? await openPipeline(new Reading(operation, options.collation, options), undefined, run)
      : await startReading(operation, namespace, options, (reading, source) => openPipeline(reading, source, run));
  return { ...results, namespace: namespace ?? `${operation.database}.$cmd.aggregate`, writes };
}

export async function aggregate(operation: Aggregate): Promise<Doc> {
  const { cursor } = operation.args;
  if (cursor === undefined)
    throw new SherdError(Code.FailedToParse, "aggregate needs the option cursor, such as cursor: {}");
  const aggregation = await openAggregate(operation);
  if (!aggregation.writes)
    return resultsReply(aggregation.namespace, aggregation, { batchSize: cursor.batchSize ?? DEFAULT_BATCH_DOCUMENTS });
  if (operation.snapshot instanceof ReadSnapshot) operation.snapshot.settle();
  await drain(aggregation, () => undefined);
  return singleBatchReply(aggregation.namespace, []);
}
