import { Code, SherdError } from "@sherd/document";
import { COLLECTIONS, putRow, type Violation } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { requireCollection } from "../definitions/records.ts";
import { balancerOf, movesOf } from "./balancer.ts";
import { planZoneSplits } from "./balancer-policy.ts";
import { requireSharded } from "./chunks.ts";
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

export function setNoBalance(
  coordinator: Coordinator,
  { namespace, noBalance }: { readonly namespace: string; readonly noBalance: boolean },
  deadline: number,
): Promise<void> {
  const { view, locks } = coordinator;
  return locks.hold({ shared: [namespace] }, deadline, async () => {
    requireSharded(view, namespace);
    await coordinator.commit([putRow(COLLECTIONS, namespace, { ...requireCollection(view, namespace), noBalance })]);
  });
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
