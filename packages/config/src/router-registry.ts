import {
  LIST_ROUTERS,
  type Network,
  ROUTER_HEARTBEAT,
  ROUTER_HEARTBEAT_MS,
  ROUTER_LEAVING,
  type RouterStatus,
} from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";

const DOWN_AFTER_MS = 5 * ROUTER_HEARTBEAT_MS;
const FORGET_AFTER_MS = 60 * 60 * 1000;
const MAX_ROUTERS = 1000;

/** Remembers the routers that have lately sent this member a heartbeat. */
export function serveRouterRegistry(network: Network, clock: Clock): void {
  /** Oldest first. */
  const routers = new Map<string, RouterStatus & { readonly seenMs: number }>();
  const forgetSilent = (): void => {
    for (const [address, { seenMs }] of routers) {
      if (clock.now() - seenMs < FORGET_AFTER_MS && routers.size <= MAX_ROUTERS) return;
      routers.delete(address);
    }
  };
  network.serve(ROUTER_HEARTBEAT, (status) => {
    routers.delete(status.address);
    routers.set(status.address, { ...status, seenMs: clock.now() });
    forgetSilent();
  });
  network.serve(ROUTER_LEAVING, (address) => void routers.delete(address));
  network.serve(LIST_ROUTERS, () => {
    forgetSilent();
    return [...routers.values()]
      .map((router) => ({ ...router, isDown: clock.now() - router.seenMs >= DOWN_AFTER_MS }))
      .sort((a, b) => (a.address < b.address ? -1 : 1));
  });
}
