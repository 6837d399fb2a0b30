import { Code, Doc, SherdError, type Value } from "@sherd/document";
import {
  type FindQuery,
  intersectRanges,
  type KeyRange,
  type ReadRequest,
  type RoutedCollection,
  windowStages,
} from "@sherd/protocol";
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
import { zoneRangesOf } from "../../routing/zones.ts";
import type { Operation } from "../operations/operation.ts";
import { DEFAULT_BATCH_DOCUMENTS, resultsReply } from "./cursor-replies.ts";
import type { FindFields } from "./find-arguments.ts";
import { type FindArguments, parseFind } from "./find-arguments.ts";
import { firstWanted, sendFirstRequest } from "./first-request.ts";
import { openPipeline } from "./open-pipeline.ts";
import { readNamespace } from "./read-arguments.ts";
import type { Reading } from "./reading.ts";
import { allDocumentsOf, documentsOf, type Results } from "./results.ts";
import { type BegunRead, rangesFor, scatter } from "./scatter.ts";
import type { ShardRead } from "./shard-read.ts";
import { type Source, startReading } from "./source.ts";
import { findTail } from "./tail.ts";

type Explain = ReadRequest["explain"];

const MAX_MERGED_AT_ONCE = 1024;

async function* inSortOrder(reading: Reading, reads: readonly ShardRead[], sort: Doc): AsyncGenerator<Doc[]> {
  const { compare } = compileSort(parseSort(sort), reading.collation);
  const values = (result: Doc): Value[] => result.get("key") as Value[];
  for await (const batch of mergeSorted(reads, { values, compare }))
    yield batch.map((result) => result.get("document") as Doc);
}

function findOnShards(
  reading: Reading,
  collection: RoutedCollection,
  args: FindArguments,
  explain: Explain,
  begun: BegunRead | undefined,
  zoneRanges: readonly KeyRange[] | undefined,
): Promise<Results> {
  const { query } = args;
  const ranges = rangesFor(reading, collection, query.filter);
  const { sort, skip = 0, limit } = query;
  const wanted = firstWanted(args);
  reading.passesBatchSize = true;
  reading.wanted = Math.max(skip + wanted, DEFAULT_BATCH_DOCUMENTS);
  return scatter(reading, {
    collection,
    ranges: zoneRanges
      ? ranges.flatMap((range) => zoneRanges.flatMap((each) => intersectRanges(range, each) ?? []))
      : ranges,
    filter: query.filter,
    explain,
    begun,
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
    results: (reads, alone) =>
      alone && reads.length === 1
        ? { reading, documents: documentsOf(reads[0]), reads }
        : merged(reading, reads, query),
  });
}

/** All matches of a filter that has been checked, in any order. */
export function openMatches(
  reading: Reading,
  collection: RoutedCollection,
  filter: Doc,
  explain: Explain,
): Promise<Results> {
  const query: FindQuery = { kind: "find", filter };
  return scatter(reading, {
    collection,
    ranges: rangesFor(reading, collection, filter),
    filter,
    explain,
    query: () => ({ query }),
    results: (reads) =>
      reads.length === 1 ? { reading, documents: documentsOf(reads[0]), reads } : merged(reading, reads, query),
  });
}

/** The merge of parts that have all ended, if it is too short to need a pause. */
function mergedAtOnce(reading: Reading, reads: readonly ShardRead[], query: FindQuery): Doc[] | undefined {
  const { sort, skip = 0, limit = Number.POSITIVE_INFINITY } = query;
  const found = allDocumentsOf(reads, MAX_MERGED_AT_ONCE);
  if (found === undefined || sort === undefined) return found?.slice(skip, skip + limit);
  const { compare } = compileSort(parseSort(sort), reading.collation);
  // The sort is stable, and takes linear time on a few sorted runs.
  found.sort((a, b) => compare(a.values[0] as Value[], b.values[0] as Value[]));
  return found.slice(skip, skip + limit).map((result) => result.values[1] as Doc);
}

function merged(reading: Reading, reads: readonly ShardRead[], query: FindQuery): Results {
  const { sort, skip, limit } = query;
  const all = mergedAtOnce(reading, reads, query);
  if (all !== undefined) return { reading, documents: all, reads, isMergeSorted: sort !== undefined };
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

function rangesOfZone({ router }: Operation, { namespace, collection, view }: Source, zone: string): KeyRange[] {
  const ranges = collection?.sharded && !view ? zoneRangesOf(router.catalog.view, namespace) : [];
  const own = ranges.filter((range) => range.zone === zone);
  if (own.length > 0) return own;
  throw new SherdError(Code.BadValue, `find.zone needs a sharded collection with a range in the zone ${zone}`);
}

export function openFind(
  operation: Operation,
  namespace: string,
  args: FindArguments,
  explain?: Explain,
  begun?: BegunRead,
): Promise<Results> {
  let unused = begun;
  return startReading(operation, namespace, args, (reading, source) => {
    const { collection, view, virtual } = source;
    // If the collection has changed since, the shard forgets the read by itself.
    const sent = unused?.request.target.collectionId === collection?.definition.id ? unused : undefined;
    unused = undefined;
    const zoneRanges = args.zone === undefined ? undefined : rangesOfZone(operation, source, args.zone);
    if (view || virtual) return findByPipeline(reading, source, args.written, explain);
    return collection
      ? findOnShards(reading, collection, args, explain, sent, zoneRanges)
      : findInNothing(reading, args.query);
  });
}

function findWithCursor(operation: Operation, namespace: string, args: FindArguments, begun?: BegunRead): Promise<Doc> {
  return openFind(operation, namespace, args, undefined, begun).then((results) =>
    resultsReply(namespace, results, args),
  );
}

export function find(operation: Operation<FindFields>): PromiseLike<Doc> {
  const namespace = readNamespace(operation);
  const args = parseFind(operation.args);
  if (operation.args.tailable) return findTail(operation, namespace, args, operation.args.awaitData === true);
  return sendFirstRequest(operation, namespace, args, findWithCursor) ?? findWithCursor(operation, namespace, args);
}
