import { Doc } from "@sherd/document";
import { ALL_RANGES, type LookupRequest, MAX_LOOKUP_DOCUMENTS } from "@sherd/protocol";
import { parseFilter, planQuery } from "@sherd/query";
import { Budget } from "@sherd/runtime";
import { indexSpan, type StoreReader } from "@sherd/storage";
import type { Shard } from "../member/shard.ts";

const MAX_BYTES = 64 * 1024;

/** The documents under one key of an index, if one short read gives them all. */
export function lookUp(shard: Shard, reader: StoreReader, request: LookupRequest): Doc[] | undefined {
  const { collectionId, namespace, filter, limit = Number.POSITIVE_INFINITY } = request;
  const collection = shard.collections.resolve({ collectionId, namespace, ranges: ALL_RANGES });
  const { index, intervals, point, residual } = planQuery({ filter: parseFilter(filter) }, collection.plannable);
  const indexId = collection.idOfIndex(index);
  if (indexId === undefined || !point || residual || intervals.length !== 1) return undefined;
  const span = indexSpan(collectionId, indexId, intervals[0].start, intervals[0].end);
  const page = reader.read(span, {
    fetch: true,
    limit: Math.min(limit, MAX_LOOKUP_DOCUMENTS),
    maxBytes: MAX_BYTES,
    budget: new Budget(),
  });
  if (page.count < limit && page.rest !== undefined) return undefined;
  shard.indexUsage.note(collectionId, indexId);
  const documents: Doc[] = [];
  for (const cursor = page.cursor(); cursor.next(); ) documents.push(Doc.fromBson(cursor.bytes, cursor.valueStart));
  return documents;
}
