import { Code, Doc, SherdError, type Value } from "@sherd/document";
import { type FindQuery, type ReadRequest, type RoutedCollection, windowStages } from "@sherd/protocol";
import {
  type Batches,
  compileFilter,
  compileFindProjection,
  compileSort,
  mergeSorted,
  parseFilter,
  parsePipeline,
  parseSort,
} from "@sherd/query";
import type { Operation } from "../operations/operation.ts";
import { DEFAULT_BATCH_DOCUMENTS, resultsReply } from "./cursor-replies.ts";
import type { FindFields } from "./find-arguments.ts";
import { type FindArguments, parseFind } from "./find-arguments.ts";
import { findEqual } from "./find-equal.ts";
import { openPipeline } from "./open-pipeline.ts";
import { readNamespace } from "./read-arguments.ts";
import type { Reading } from "./reading.ts";
import { documentsOf, type Results } from "./results.ts";
import { rangesFor, scatter } from "./scatter.ts";
import type { ShardRead } from "./shard-read.ts";
import { type Source, startReading } from "./source.ts";

type Explain = ReadRequest["explain"];

async function* inSortOrder(reading: Reading, reads: readonly ShardRead[], sort: Doc): AsyncGenerator<Doc[]> {
  const { compare } = compileSort(parseSort(sort), reading.collation);
  const values = (result: Doc): Value[] => result.get("key") as Value[];
  for await (const batch of mergeSorted(reads, { values, compare }))
    yield batch.map((result) => result.get("document") as Doc);
}

async function findOnShards(
  reading: Reading,
  collection: RoutedCollection,
  { query, batchSize }: FindArguments,
  explain: Explain,
): Promise<Results> {
  const { sort, skip = 0, limit } = query;
  const wanted = Math.min(batchSize, limit ?? batchSize, 2 ** 30);
  reading.passesBatchSize = true;
  reading.wanted = Math.max(skip + wanted, DEFAULT_BATCH_DOCUMENTS);
  const { reads, alone } = await scatter(reading, {
    collection,
    ranges: rangesFor(reading, collection, query.filter),
    explain,
    query: (isAlone) => {
      if (isAlone) return { query, wanted };
      const part: FindQuery = {
        ...query,
        skip: undefined,
        limit: limit && skip + limit,
        withSortKey: sort !== undefined,
      };
      return { query: part, wanted: wanted && skip + wanted };
    },
  });
  if (alone && reads.length === 1) return { reading, documents: documentsOf(reads[0]), reads };
  const inputs: readonly Batches[] = sort === undefined ? reads : [inSortOrder(reading, reads, sort)];
  const window = parsePipeline(windowStages(skip, limit), reading.scope(), { db: "", collection: "" });
  const documents = window.run(inputs, { budget: reading.budget });
  return { reading, documents, reads, isMergeSorted: sort !== undefined };
}

/** A view, or a collection that the router makes, has no stored documents to plan over. */
function findByPipeline(reading: Reading, source: Source, query: FindQuery, explain: Explain): Promise<Results> {
  const option = (["min", "max", "returnKey", "showRecordId"] as const).find((name) => query[name]);
  if (option !== undefined) {
    throw new SherdError(Code.InvalidPipelineOperator, `find.${option} needs a collection with stored documents`);
  }
  const { filter, sort, skip, limit, projection, hint } = query;
  if (projection?.names.some((path) => path.endsWith(".$")))
    throw new SherdError(31324, "a positional projection needs stored documents");
  if (projection?.values.some((value) => value instanceof Doc && value.has("$elemMatch"))) {
    throw new SherdError(Code.InvalidPipelineOperator, "a projection with $elemMatch needs stored documents");
  }
  const stages = [
    Doc.of({ $match: filter }),
    ...(sort ? [Doc.of({ $sort: sort })] : []),
    ...windowStages(skip, limit),
    ...(projection ? [Doc.of({ $project: projection })] : []),
  ];
  return openPipeline(reading, source, { stages, hint, explain });
}

async function findInNothing(reading: Reading, { filter, sort, projection }: FindQuery): Promise<Results> {
  const [parsed, scope] = [parseFilter(filter), reading.scope()];
  compileFilter(parsed, scope);
  if (sort) parseSort(sort);
  if (projection) compileFindProjection(projection, parsed, scope);
  return { reading, documents: [], reads: [] };
}

export function openFind(
  operation: Operation,
  namespace: string,
  args: FindArguments,
  explain?: Explain,
): Promise<Results> {
  return startReading(operation, namespace, args, (reading, source) => {
    if (source.view || source.virtual) return findByPipeline(reading, source, args.query, explain);
    return source.collection
      ? findOnShards(reading, source.collection, args, explain)
      : findInNothing(reading, args.query);
  });
}

function findByPlan(operation: Operation<FindFields>): Promise<Doc> {
  const namespace = readNamespace(operation);
  const args = parseFind(operation.args);
  return openFind(operation, namespace, args).then((results) => resultsReply(namespace, results, args));
}

export function find(operation: Operation<FindFields>): Promise<Doc> {
  return findEqual(operation, () => findByPlan(operation));
}
