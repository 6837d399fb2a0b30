import { type Coordinator, perLease } from "../coordinator/coordinator.ts";

export const decidedMigrations = perLease(() => ({ committed: 0, aborted: 0, movedBytes: 0 }));

export function countMigration(coordinator: Coordinator, outcome: "committed" | "aborted", copiedBytes: number): void {
  const totals = decidedMigrations(coordinator);
  totals[outcome]++;
  if (outcome === "committed") totals.movedBytes += copiedBytes;
}
