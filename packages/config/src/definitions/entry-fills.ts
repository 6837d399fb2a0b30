// Routers write the entries of a global index's older documents. The coordinator asks for that in the catalog, and waits.
import { LOWEST_KEY, SherdError } from "@sherd/document";
import {
  CHORE_LEASE_MS,
  type ClusterTime,
  type CollectionDefinition,
  FILLS,
  type Fill,
  hasFillEnded,
  isSameFill,
  needsFill,
  putRow,
} from "@sherd/protocol";
import { type Coordinator, perLease } from "../coordinator/coordinator.ts";

const POLL_MS = 20;

/** By chore. */
const leases = perLease(() => new Map<string, { readonly router: string; readonly untilMs: number }>());

export function takeChore(coordinator: Coordinator, { chore, router }: { chore: string; router: string }): boolean {
  const [held, nowMs] = [leases(coordinator), coordinator.clock.monotonicMs()];
  for (const [name, { untilMs }] of held) if (untilMs <= nowMs) held.delete(name);
  if ((held.get(chore)?.router ?? router) !== router) return false;
  held.set(chore, { router, untilMs: nowMs + CHORE_LEASE_MS });
  return true;
}

/** By namespace: the latest report, which only the waiting job may save, since that job also removes the row. */
const reports = perLease(() => new Map<string, Fill>());

export function reportFill(coordinator: Coordinator, { namespace, ...fill }: Fill & { namespace: string }): null {
  const known = reports(coordinator).get(namespace);
  if (known !== undefined && isSameFill(known, fill) && !hasFillEnded(known)) reports(coordinator).set(namespace, fill);
  return null;
}

/**
 * Resolves, with their time, once all documents have their entries, and fails with `DuplicateKey` if two share one. The
 * caller removes the row of `FILLS` when it records the outcome.
 */
export async function fillEntries(
  coordinator: Coordinator,
  definition: CollectionDefinition,
  checkAborted: () => void,
): Promise<ClusterTime> {
  const { id: collectionId, namespace, indexes } = definition;
  const entriesIds = indexes.flatMap((index) => (needsFill(definition, index) ? (index.entries?.id ?? []) : []));
  if (entriesIds.length === 0) return 0;
  const latest = reports(coordinator);
  let saved = coordinator.view.get(FILLS, namespace);
  latest.set(namespace, saved ?? { collectionId, entriesIds, from: LOWEST_KEY });
  try {
    for (;;) {
      const fill = latest.get(namespace) as Fill;
      const { failure, filledAt } = fill;
      if (failure !== undefined) throw new SherdError(failure.code, failure.message, failure.details);
      if (filledAt !== undefined) return filledAt;
      if (fill !== saved) await coordinator.commit([putRow(FILLS, namespace, fill)]);
      saved = fill;
      await coordinator.clock.sleep(POLL_MS, coordinator.lost);
      checkAborted();
    }
  } finally {
    latest.delete(namespace);
  }
}
