import { compareKeys, Doc } from "@sherd/document";
import {
  type CountQuery,
  type FindQuery,
  type KeyRange,
  type PipelineQuery,
  type ReadRequest,
  windowStages,
} from "@sherd/protocol";
import {
  type LeadingQuery,
  type Plan,
  type PlanRequest,
  parseCollation,
  parseFilter,
  parseSort,
  planQuery,
} from "@sherd/query";
import type { Collection } from "../collections/collection.ts";
import { type Job, parseStages, scopeOf } from "./execution.ts";
import { trialBudget, unlessShort } from "./main-thread.ts";
import { specifyScan } from "./scan-spec.ts";

const ALL = Number.POSITIVE_INFINITY;
const NO_STAGES: readonly Doc[] = [];
const COUNT_STAGES: readonly Doc[] = [Doc.of({ $count: "n" }).detach()];

export interface PlannedRead {
  readonly plan: Plan;
  /** Of the plan's index; none for the order of the documents. */
  readonly indexId: number | undefined;
  readonly job: Job;
  /** Its stages must see the whole scan in one run. Otherwise it runs a batch at a time. */
  readonly isBlocking: boolean;
}

interface Search extends Omit<PlanRequest, "filter" | "sort" | "collation"> {
  readonly filter: Doc;
  readonly sort?: Doc | undefined;
}

type Work = Pick<Job, "stages" | "shape"> & {
  readonly skip?: number;
  readonly limit?: number;
  readonly isBlocking: boolean;
};

function planWith(
  collection: Collection,
  request: ReadRequest,
  search: Search,
  workFor: (plan: Plan) => Work,
): PlannedRead {
  const { context, target } = request;
  const { filter, sort, hint, min, max } = search;
  const collation = parseCollation(context.collation);
  const plan = planQuery(
    { filter: parseFilter(filter), sort: sort && parseSort(sort), hint, min, max, collation },
    collection.plannable,
  );
  const indexId = collection.idOfIndex(plan.index);
  const scan = specifyScan(collection.id, indexId, plan, filter, target.ranges);
  const { stages, shape, skip = 0, limit = ALL, isBlocking } = workFor(plan);
  return {
    plan,
    indexId,
    isBlocking,
    job: { context, scan, position: { spans: scan.spans, skip, limit }, stages, shape },
  };
}

function findWork(query: FindQuery, plan: Plan): Work {
  const { filter, sort, skip, limit, projection, returnKey, showRecordId, withSortKey } = query;
  const isPlain = !(projection || returnKey || showRecordId || withSortKey);
  const shape = isPlain
    ? undefined
    : { filter, sort, projection, returnKey, showRecordId, withSortKey, isFullScan: plan.fullScan };
  if (plan.sorted) return { stages: NO_STAGES, shape, skip, limit, isBlocking: false };
  return { stages: [Doc.of({ $sort: sort }), ...windowStages(skip, limit)], shape, isBlocking: true };
}

function planPipeline(collection: Collection, request: ReadRequest, { stages, hint }: PipelineQuery): PlannedRead {
  let leading: LeadingQuery | undefined;
  try {
    leading = parseStages(stages, scopeOf(request.context, trialBudget())).peel();
  } catch (error) {
    unlessShort(error);
  }
  const { filter = Doc.EMPTY, sort } = leading ?? {};
  return planWith(collection, request, { filter, sort, hint }, ({ sorted }) => {
    if (leading === undefined) return { stages, isBlocking: true };
    const rest = leading.rest(sorted);
    const limit = sorted ? leading.limit : undefined;
    // A stage that counts documents would start afresh with each batch, unless the scan does its counting.
    const counting = rest.stages.filter((stage) => stage.has("$limit") || stage.has("$skip"));
    const isCounted =
      counting.length === 0 || (counting.length === 1 && counting[0].has("$limit") && limit !== undefined);
    return { stages: rest.stages, limit, isBlocking: !(rest.isStreaming && isCounted) };
  });
}

export function planRead(collection: Collection, request: ReadRequest): PlannedRead {
  const { query } = request;
  if (query.kind === "find") return planWith(collection, request, query, (plan) => findWork(query, plan));
  if (query.kind === "pipeline") return planPipeline(collection, request, query);
  return planWith(collection, request, query, () => ({ stages: COUNT_STAGES, limit: query.limit, isBlocking: true }));
}

/** A count of everything in whole chunks, from their recorded sizes. */
export function recordedCount(
  collection: Collection,
  ranges: readonly KeyRange[],
  { filter, hint }: CountQuery,
): number | undefined {
  if (!filter.isEmpty || hint !== undefined) return undefined;
  let count = 0;
  for (const range of ranges) {
    for (const { min, max, documents } of collection.ranges.overlapping(range)) {
      if (compareKeys(min, range.min) < 0 || compareKeys(max, range.max) > 0) return undefined;
      count += documents;
    }
  }
  return count;
}
