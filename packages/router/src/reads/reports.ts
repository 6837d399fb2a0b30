import type { Doc } from "@sherd/document";
import type { Operation } from "../commands/operation.ts";
import { reportCatalog, reportCollection, reportIndexes } from "../definitions/reports.ts";
import { reportOperations, reportSessions } from "../monitoring/current-operations.ts";
import { reportDistribution } from "../sharding/data-distribution.ts";

/** Makes the documents of a stage that reports on the cluster. It checks that the caller may see them. */
export type Report = (operation: Operation, spec: Doc, namespace: string) => Doc[] | Promise<Doc[]>;

/** By the name of the stage. */
export const REPORTS: Readonly<Record<string, Report | undefined>> = {
  $currentOp: reportOperations,
  $listLocalSessions: reportSessions,
  $collStats: reportCollection,
  $indexStats: reportIndexes,
  $shardedDataDistribution: reportDistribution,
  $listClusterCatalog: reportCatalog,
};
