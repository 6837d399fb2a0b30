import type { Report } from "../execution/operations/router.ts";
import { reportCollection } from "./definitions/collection-report.ts";
import { reportCatalog, reportIndexes } from "./definitions/reports.ts";
import { reportOperations, reportSessions } from "./monitoring/current-operations.ts";
import { reportPlans } from "./reads/plan-cache.ts";
import { reportDistribution } from "./sharding/data-distribution.ts";

/** By the name of the stage. */
export const REPORTS: ReadonlyMap<string, Report> = new Map(
  Object.entries({
    $currentOp: reportOperations,
    $listLocalSessions: reportSessions,
    $collStats: reportCollection,
    $indexStats: reportIndexes,
    $planCacheStats: reportPlans,
    $shardedDataDistribution: reportDistribution,
    $listClusterCatalog: reportCatalog,
  }),
);
