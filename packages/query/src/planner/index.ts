export type { Candidate } from "./candidate.ts";
export { explainPlan, isCollectionScan, type NodeCounts, summarisePlan } from "./explain-plan.ts";
export { withImpliedConditions } from "./implied-conditions.ts";
export { keyReaderOf } from "./index-key.ts";
export * from "./plan.ts";
export { type CachedPlan, PlanCache, shapeOf } from "./plan-cache.ts";
export { Planner } from "./planner.ts";
export type { Groups, PlanRequest, Recipe, Sample } from "./request.ts";
