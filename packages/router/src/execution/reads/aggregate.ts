import { Code, Doc, isNumeric, SherdError, toNumber, type Value } from "@sherd/document";
import type { ReadRequest } from "@sherd/protocol";
import type { Pipeline } from "@sherd/query";
import type { Operation } from "../operations/operation.ts";
import { Arguments } from "../options/arguments.ts";
import { DEFAULT_BATCH_DOCUMENTS, resultsReply, singleBatchReply } from "./cursor-replies.ts";
import { openPipeline } from "./open-pipeline.ts";
import { parseCollationOption, parseHint, readNamespace, strictBoolean } from "./read-arguments.ts";
import { Reading, type ReadOptions } from "./reading.ts";
import { drain, type Results } from "./results.ts";
import { startReading } from "./source.ts";

export const AGGREGATE_FIELDS = [
  "pipeline",
  "cursor",
  "allowDiskUse",
  "collation",
  "hint",
  "let",
  "explain",
  "bypassDocumentValidation",
];

/** They tell of one node's present state, which has no majority to agree on it. */
const LOCAL_STAGES = ["$currentOp", "$listLocalSessions", "$planCacheStats"];

/** Version 1 of the Stable API leaves these out, and all of `$collStats` but its count. */
const UNSTABLE_STAGES = [...LOCAL_STAGES, "$indexStats", "$listSessions", "$search", "$searchMeta", "$vectorSearch"];

function checkStable(stages: readonly Value[]): void {
  const [first] = stages;
  if (!(first instanceof Doc) || first.isEmpty) return;
  const [[name, spec]] = first.entries();
  const hasStatistics = name === "$collStats" && spec instanceof Doc && spec.names.some((option) => option !== "count");
  if (hasStatistics || UNSTABLE_STAGES.includes(name))
    throw new SherdError(Code.APIStrictError, `this ${name} is not in version 1 of the API`);
}

/** Undefined for `{aggregate: 1}`. */
function parseNamespace(operation: Operation): string | undefined {
  const [target] = operation.args.document.values;
  if (!isNumeric(target)) return readNamespace(operation);
  if (toNumber(target) === 1) return undefined;
  throw new SherdError(Code.BadValue, "aggregate takes the name of a collection, or 1 for none");
}

/** Undefined if the command has no `cursor`. */
export function parseBatchSize(args: Arguments): number | undefined {
  const cursor = args.document.get("cursor");
  if (cursor === undefined) return undefined;
  if (!(cursor instanceof Doc)) throw args.mismatch("cursor", "a document");
  return (
    new Arguments(cursor, "aggregate.cursor").allowOnly(["batchSize"]).count("batchSize", 0) ?? DEFAULT_BATCH_DOCUMENTS
  );
}

function checkPipeline(operation: Operation, { writes, stageNames }: Pipeline, explain: ReadRequest["explain"]): void {
  const { level } = operation.readConcern;
  const refusing =
    writes && level === "linearizable" ? "a pipeline that writes" : LOCAL_STAGES.find((name) => stageNames.has(name));
  if (refusing !== undefined && level !== "local") {
    throw new SherdError(Code.InvalidOptions, `${refusing} cannot have the read concern ${level}`);
  }
  if (writes === undefined) return;
  if (explain === "execution")
    throw new SherdError(51029, "a pipeline that writes is explained only with the verbosity queryPlanner");
  if (operation.args.flag("bypassDocumentValidation")) operation.require("administer", writes.db);
}

export interface Aggregation extends Results {
  readonly namespace: string;
  readonly writes: boolean;
}

export async function openAggregate(operation: Operation, explain?: ReadRequest["explain"]): Promise<Aggregation> {
  const { args } = operation;
  const namespace = parseNamespace(operation);
  const stages = args.document.get("pipeline");
  const first = Array.isArray(stages) ? stages[0] : undefined;
  // A report reads no documents, and checks for itself what it shows.
  if (!(first instanceof Doc && operation.router.tables.reports.has(first.names[0]))) operation.demand("read");
  else if (namespace !== undefined) operation.demand("inspect");
  if (stages === undefined) return args.missing("pipeline");
  if (!Array.isArray(stages)) throw args.mismatch("pipeline", "an array");
  if (operation.apiStrict) checkStable(stages);
  args.flag("bypassDocumentValidation");
  const options: ReadOptions = {
    collation: parseCollationOption(args),
    definitions: args.object("let"),
    allowDiskUse: strictBoolean(args, "allowDiskUse"),
  };
  let writes = false;
  const inspect = (pipeline: Pipeline): void => {
    checkPipeline(operation, pipeline, explain);
    writes = pipeline.writes !== undefined;
  };
  const run = { stages, hint: parseHint(args), explain, inspect };
  const results =
    namespace === undefined
      ? await openPipeline(new Reading(operation, options.collation, options), undefined, run)
      : await startReading(operation, namespace, options, (reading, source) => openPipeline(reading, source, run));
  return { ...results, namespace: namespace ?? `${operation.database}.$cmd.aggregate`, writes };
}

export async function aggregate(operation: Operation): Promise<Doc> {
  const batchSize = parseBatchSize(operation.args);
  if (batchSize === undefined)
    throw new SherdError(Code.FailedToParse, "aggregate needs the option cursor, such as cursor: {}");
  const aggregation = await openAggregate(operation);
  if (!aggregation.writes) return resultsReply(aggregation.namespace, aggregation, { batchSize });
  await drain(aggregation, () => undefined);
  return singleBatchReply(aggregation.namespace, []);
}
