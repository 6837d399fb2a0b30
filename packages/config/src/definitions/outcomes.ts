import { type CatalogChange, defineTable, deleteRow, type Once, putRow } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import type { Claim } from "../coordinator/locks.ts";

/** By request id: the replies of changes that were made, for a router that lost one in a failover and asks again. */
const OUTCOMES = defineTable<{ readonly reply: unknown; readonly madeMs: number }>("outcome");

/** Well above the time for which a router looks for the next coordinator. */
const KEEP_MS = 120_000;

/** To be committed with the change itself. */
export function outcomeRow({ clock }: Coordinator, requestId: string, reply: unknown): CatalogChange {
  return putRow(OUTCOMES, requestId, { reply, madeMs: clock.now() });
}

export function isRepeat({ view }: Coordinator, { requestId }: Once): boolean {
  return view.get(OUTCOMES, requestId) !== undefined;
}

/** Runs `work` under the claim, unless the request has been carried out already. */
export function once<Reply>(
  coordinator: Coordinator,
  { requestId }: Once,
  claim: Claim,
  deadline: number,
  work: () => Promise<Reply>,
): Promise<Reply> {
  return coordinator.locks.hold(claim, deadline, async () => {
    const outcome = coordinator.view.get(OUTCOMES, requestId);
    return outcome === undefined ? work() : (outcome.reply as Reply);
  });
}

export async function forgetOldOutcomes(coordinator: Coordinator): Promise<void> {
  const old = [...coordinator.view.rows(OUTCOMES)].filter(
    ([, { madeMs }]) => coordinator.clock.now() - madeMs > KEEP_MS,
  );
  await coordinator.commitInParts(old.map(([id]) => deleteRow(OUTCOMES, id)));
}
