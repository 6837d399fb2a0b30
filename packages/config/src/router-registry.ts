import { LIST_ROUTERS, type Network, ROUTER_HEARTBEAT, ROUTER_HEARTBEAT_MS, type RouterStatus } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";

const FORGET_AFTER_MS = 5 * ROUTER_HEARTBEAT_MS;

/** Remembers the routers that have lately sent this member a heartbeat. */
export function serveRouterRegistry(network: Network, clock: Clock): void {
  /** Oldest first. */
  const routers = new Map<string, RouterStatus & { readonly seenMs: number }>();
  const forgetSilent = (): void => {
    for (const [address, { seenMs }] of routers) {
      if (clock.now() - seenMs < FORGET_AFTER_MS) return;
      routers.delete(address);
    }
  };
  network.serve(ROUTER_HEARTBEAT, (status) => {
    routers.delete(status.address);
    routers.set(status.address, { ...status, seenMs: clock.now() });
    forgetSilent();
  });
  network.serve(LIST_ROUTERS, () => {
    forgetSilent();
    return [...routers.values()].sort((a, b) => (a.address < b.address ? -1 : 1));
  });
}
