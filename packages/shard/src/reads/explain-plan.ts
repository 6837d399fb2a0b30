import { Doc, integer, type Value } from "@sherd/document";
import type { Query } from "@sherd/protocol";
import { explainBounds } from "@sherd/query";
import type { PlannedRead } from "./plan-read.ts";

function accessStage({ plan, job }: PlannedRead): Doc {
  const { filter, ranges } = job.scan;
  const direction = plan.reverse ? "backward" : "forward";
  if (plan.fullScan) return Doc.of({ stage: "COLLSCAN", filter, direction });
  const { index } = plan;
  const { key, unique, sparse, collation } = index.description;
  const scan = Doc.of({
    stage: "IXSCAN",
    keyPattern: key,
    indexName: index.name,
    collation,
    isMultiKey: index.multikey,
    isUnique: unique === true,
    isSparse: sparse === true,
    isPartial: index.partialFilter !== undefined,
    direction,
    indexBounds: explainBounds(plan),
  });
  return Doc.of({
    stage: "FETCH",
    filter,
    inputStage: ranges ? Doc.of({ stage: "SHARDING_FILTER", inputStage: scan }) : scan,
  });
}

/** The plan as a tree of stages under MongoDB's names. */
export function explainPlan(planned: PlannedRead, query: Query): Doc {
  let tree = accessStage(planned);
  const above = (fields: Record<string, Value | undefined>): void => {
    tree = Doc.of({ ...fields, inputStage: tree });
  };
  if (query.kind === "count") above({ stage: "COUNT" });
  if (query.kind !== "find") return tree;
  const { sort, skip, limit, projection, returnKey } = query;
  if (!planned.plan.sorted)
    above({ stage: "SORT", sortPattern: sort, limitAmount: limit && integer((skip ?? 0) + limit) });
  if (skip) above({ stage: "SKIP", skipAmount: integer(skip) });
  if (limit && planned.plan.sorted) above({ stage: "LIMIT", limitAmount: integer(limit) });
  if (returnKey) above({ stage: "RETURN_KEY" });
  else if (projection) above({ stage: "PROJECTION_DEFAULT", transformBy: projection });
  return tree;
}
