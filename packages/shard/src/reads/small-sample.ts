import { Doc, Double, isNumeric, toNumber } from "@sherd/document";
import type { Query } from "@sherd/protocol";
import type { Collection } from "../collections/collection.ts";

/** A larger sample, or one of a smaller collection, comes from a scan, and is exactly uniform. */
const MAX_SHARE = 0.01;
const MAX_SIZE = 1000;
const LEAST_DOCUMENTS = 2000;

/**
 * A `$sample` gives each document a random rank and keeps the lowest. For a small one, the plan picks only as many
 * documents as are kept. Their ranks are then drawn as the lowest of so many would be, so that each shard has its share.
 */
export function withSmallSample(query: Query, collection: Collection): Query {
  if (query.kind !== "pipeline" || query.hint !== undefined) return query;
  const wanted = query.stages[0]?.get("$_rankRandomly");
  const kept = wanted instanceof Doc ? wanted.get("kept") : undefined;
  if (!isNumeric(kept)) return query;
  const [size, { documentCount }] = [toNumber(kept), collection];
  if (size > Math.min(MAX_SIZE, MAX_SHARE * documentCount) || documentCount < LEAST_DOCUMENTS) return query;
  let below = 0;
  for (let i = 0; i <= size; i++) below -= Math.log(1 - Math.random()) / documentCount;
  const ranking = Doc.of({ $_rankRandomly: Doc.of({ kept, below: new Double(below) }) });
  return { ...query, stages: query.stages.with(0, ranking), sample: { size, documentCount } };
}
