import { Doc, integer, type Value } from "@sherd/document";
import type { Query, ReadExplanation } from "@sherd/protocol";
import { type Candidate, explainPlan, type NodeCounts } from "@sherd/query";
import type { OpenRead } from "./open-read.ts";
import type { PreparedQuery } from "./prepare-query.ts";

/** The plan, and above it what a find or a count does with its documents. `returned` is how many results that gave. */
function explainQuery(
  query: Query,
  prepared: PreparedQuery,
  { plan, isSorted }: Candidate,
  run?: { readonly counts: readonly NodeCounts[]; readonly returned: number },
): Doc {
  let tree = explainPlan(plan, prepared, run?.counts);
  const above = (fields: Record<string, Value | undefined>, returned = run?.returned): void => {
    tree = Doc.of({ ...fields, nReturned: returned === undefined ? undefined : integer(returned), inputStage: tree });
  };
  if (query.kind === "count") above({ stage: "COUNT", nCounted: run && integer(run.counts[0].returned) });
  if (query.kind !== "find") return tree;
  const { sort, skip = 0, limit, projection, returnKey } = query;
  if (!isSorted) {
    const kept = run && Math.min(run.counts[0].returned, skip + run.returned);
    above({ stage: "SORT", sortPattern: sort, limitAmount: limit && integer(skip + limit) }, kept);
    if (skip > 0) above({ stage: "SKIP", skipAmount: integer(skip) });
  }
  if (returnKey) above({ stage: "RETURN_KEY" });
  else if (projection) above({ stage: "PROJECTION_DEFAULT", transformBy: projection });
  return tree;
}

export const RECORDED_COUNT = "RECORD_STORE_FAST_COUNT";

export function explainRecordedCount(count: number, member: string): ReadExplanation {
  const winningPlan = Doc.of({ stage: RECORDED_COUNT });
  return {
    member,
    winningPlan,
    rejectedPlans: [],
    executionStages: winningPlan.with("nCounted", integer(count)),
    stages: [],
  };
}

export function explainRead(read: OpenRead, member: string): ReadExplanation {
  const { request, prepared, choice, counts, returned } = read;
  const { query } = request;
  const { candidate, rejected } = choice;
  return {
    member,
    winningPlan: explainQuery(query, prepared, candidate),
    rejectedPlans: rejected.map((each) => explainQuery(query, prepared, each)),
    executionStages: counts && explainQuery(query, prepared, candidate, { counts, returned }),
    stages: query.kind === "pipeline" ? prepared.remainder(candidate.isSorted).stages : [],
  };
}
