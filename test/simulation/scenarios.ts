import { Administrator } from "./administrator.ts";
import { Ownership } from "./ownership.ts";
import type { Scenario } from "./simulate.ts";
import { streams, transactions } from "./transactions.ts";
import { COLLECTION, DATABASE, KEYS, Writers } from "./writers.ts";

/** `Ownership` waits for the cluster to settle, so it comes before the workloads that read the end state. */
export const SCENARIOS: Record<string, Scenario> = {
  migration: (cluster) => [
    new Ownership(cluster),
    new Administrator(cluster, DATABASE, COLLECTION, KEYS),
    new Writers(cluster),
  ],
  transactions,
  streams,
};
