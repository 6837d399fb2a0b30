import { Code, SherdError } from "@sherd/document";
import { type BalancingRequest, COLLECTIONS, putRow, type Violation } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { requireCollection } from "../definitions/records.ts";
import { balancerOf, movesOf } from "./balancer.ts";
import { planMerges, planZoneSplits } from "./balancer-policy.ts";
import { chunkClaim, isCurrent, requireSharded } from "./chunks.ts";
import { mergeChunks } from "./merge-chunks.ts";
import { runningMigrations } from "./migration-progress.ts";
import { isSwitchedOn, setBalancerMode } from "./settings.ts";
import { survey } from "./survey.ts";

const STOP_TIMEOUT_MS = 60_000;

export async function switchBalancer(
  coordinator: Coordinator,
  { on }: { readonly on: boolean },
  deadline: number,
): Promise<void> {
  await setBalancerMode(coordinator, on, deadline);
  if (on || (await balancerOf(coordinator).idle(Math.min(deadline, coordinator.clock.now() + STOP_TIMEOUT_MS)))) return;
  throw new SherdError(Code.ExceededTimeLimit, "the balancer is stopped, but work that it had begun is still running");
}

export async function configureBalancing(
  coordinator: Coordinator,
  { namespace, defragments, ...settings }: BalancingRequest,
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  await locks.hold({ shared: [namespace], exclusive: [`balancing of ${namespace}`] }, deadline, async () => {
    requireSharded(view, namespace);
    const before = requireCollection(view, namespace);
    const after = {
      ...before,
      noBalance: settings.noBalance ?? before.noBalance,
      noAutoMerge: settings.noAutoMerge ?? before.noAutoMerge,
      chunkSizeBytes: (settings.chunkSizeBytes ?? before.chunkSizeBytes) || undefined,
    };
    await coordinator.commit([putRow(COLLECTIONS, namespace, after)]);
  });
  if (defragments) await defragment(coordinator, namespace, deadline);
}

/** Merges at once what the balancer would, and also across bounds that it leaves alone for being new. */
async function defragment(coordinator: Coordinator, namespace: string, deadline: number): Promise<void> {
  const { view, locks } = coordinator;
  const { collections, silent } = await survey(coordinator, [namespace]);
  if (silent.length > 0) throw new SherdError(Code.OperationFailed, `there is no answer from ${silent.join(", ")}`);
  for (const run of collections.flatMap((collection) => planMerges(collection, Number.POSITIVE_INFINITY))) {
    await locks.hold(chunkClaim(namespace, run[0].shard), deadline, async () => {
      if (run.every((chunk) => isCurrent(view, namespace, chunk))) await mergeChunks(coordinator, namespace, run);
    });
  }
}

/** A chunk that has yet to be split, or is on its way, counts as imbalance: the collection is not at rest. */
export async function findViolation(
  coordinator: Coordinator,
  { namespace }: { readonly namespace: string },
): Promise<Violation | null> {
  const { view } = coordinator;
  requireSharded(view, namespace);
  const isMoving = (): boolean => runningMigrations(coordinator).some((migration) => migration.namespace === namespace);
  const wasMoving = isMoving();
  const found = await survey(coordinator, [namespace]);
  const { collections, silent } = found;
  const [collection] = collections;
  if (collection === undefined) throw new SherdError(Code.NamespaceNotFound, `${namespace} was dropped`);
  if (silent.length > 0) throw new SherdError(Code.OperationFailed, `there is no answer from ${silent.join(", ")}`);
  const [move] = movesOf(coordinator, found, collection, []);
  if (move?.reason !== "draining" && planZoneSplits(collection).size > 0) return "zoneViolation";
  if (move !== undefined) return move.reason;
  const mustSplit =
    isSwitchedOn(view, "autosplit") &&
    collection.chunks.some(({ bytes, jumbo }) => bytes > collection.chunkSizeBytes && !jumbo);
  return mustSplit || wasMoving || isMoving() ? "chunksImbalance" : null;
}
