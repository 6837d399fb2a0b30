import { ROUTER_HEARTBEAT, ROUTER_HEARTBEAT_MS, ROUTER_LEAVING } from "@sherd/protocol";
import type { Router } from "./execution/operations/router.ts";

const LEAVING_TIMEOUT_MS = 500;

/** Keeps telling every config member that this router serves clients. Gives the way to stop. */
export function startHeartbeat({ options, config, status, clock }: Router): () => Promise<void> {
  const beat = (): void => {
    for (const member of config.members) options.network.send(member.address, ROUTER_HEARTBEAT, status);
  };
  beat();
  const stopBeating = clock.every(ROUTER_HEARTBEAT_MS, beat);
  return async () => {
    stopBeating();
    const deadline = clock.now() + LEAVING_TIMEOUT_MS;
    await Promise.allSettled(
      config.members.map(({ address }) => options.network.call(address, ROUTER_LEAVING, status.address, deadline)),
    );
  };
}
