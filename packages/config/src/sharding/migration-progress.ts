// What the coordinator shows of migrations in reports, metrics and its log. No decision depends on it.
import type { ChunkRecord, MigrationReport } from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";
import { JOBS, type Job } from "../coordinator/jobs.ts";
import type { Checkpoint, CopyStep } from "./live-copy.ts";

export const MIGRATION_JOB = "migrate";

export interface MigrationState {
  readonly namespace: string;
  /** As it was on the donor. */
  readonly chunk: ChunkRecord;
  readonly to: string;
  /** The commit that leaves `copying` decides the migration, for good. */
  readonly step: "copying" | "committed" | "aborted";
  readonly checkpoint?: Checkpoint | undefined;
  /** Why it was aborted. */
  readonly failure?: string;
}

type Progress = Pick<MigrationReport, "step" | "copiedBytes" | "totalBytes">;

const NOTHING_COPIED = { copiedBytes: 0, totalBytes: 0 };

/** By job id. */
export const progressOf = perLease(() => new Map<string, Progress>());
export const decidedMigrations = perLease(() => ({ committed: 0, aborted: 0, movedBytes: 0 }));

/** Notes that a step is done, and passes its fail point, `migration.<step>`. */
export function reach(
  coordinator: Coordinator,
  { id, state }: Job<MigrationState>,
  step: CopyStep,
  counts?: Partial<Progress>,
): Promise<void> | undefined {
  const before = progressOf(coordinator).get(id);
  const progress = { ...NOTHING_COPIED, ...before, ...counts, step };
  progressOf(coordinator).set(id, progress);
  if (before?.step === step) return undefined;
  const isDecision = step === "committed" || step === "aborted";
  if (isDecision) decidedMigrations(coordinator)[step]++;
  if (step === "committed") decidedMigrations(coordinator).movedBytes += progress.copiedBytes;
  const fields = { id, namespace: state.namespace, from: state.chunk.shard, to: state.to, step, why: state.failure };
  coordinator.log[isDecision ? "info" : "debug"](fields, "migration step");
  return coordinator.failPoints.reach(`migration.${step}`);
}

export function runningMigrations(coordinator: Coordinator): MigrationReport[] {
  return [...coordinator.view.rows(JOBS)]
    .filter(([, { kind }]) => kind === MIGRATION_JOB)
    .map(([id, { state, startedMs }]) => {
      const { namespace, chunk, to, step } = state as MigrationState;
      const { minBound, maxBound, shard: from } = chunk;
      const progress = progressOf(coordinator).get(id) ?? { ...NOTHING_COPIED, step };
      return { namespace, minBound, maxBound, from, to, startedMs, ...progress };
    });
}
