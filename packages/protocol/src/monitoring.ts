// What routers ask for when their metrics are read.
import { defineMethod } from "./method.ts";

export interface MemberVitals {
  /** Since the process started. */
  readonly electionsWon: number;
  readonly residentBytes: number;
  readonly cpuSeconds: number;
  readonly cacheLimitBytes: number;
  /** The read cache and the write buffers together, which LevelDB does not tell apart. */
  readonly cacheUsedBytes: number;
  readonly tableBytes: number;
}
/** For any member that has a store. A config node whose catalog is in etcd has none. */
export const MEMBER_VITALS = defineMethod<null, MemberVitals>("memberVitals");

export interface MigrationTotals {
  readonly running: number;
  readonly committed: number;
  readonly aborted: number;
  /** Of those that committed. */
  readonly movedBytes: number;
}
/** For the config primary, which counts from when it took over. */
export const MIGRATION_TOTALS = defineMethod<null, MigrationTotals>("migrationTotals");

export interface LockVitals {
  /** Since the process started. */
  readonly lockWaits: number;
  readonly preparedTransactions: number;
}
/** For a shard's members. */
export const LOCK_VITALS = defineMethod<null, LockVitals>("lockVitals");
