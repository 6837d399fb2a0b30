import { ROUTER_HEARTBEAT, ROUTER_HEARTBEAT_MS } from "@sherd/protocol";
import type { Router } from "../router.ts";

/** Keeps telling every config member that this router serves clients at `address`. Gives the way to stop. */
export function startHeartbeat({ options, config, startedAt }: Router, address: string): () => void {
  const status = { address, pid: process.pid, tags: options.tags, startedMs: startedAt };
  const beat = (): void => {
    for (const member of config.members) options.network.send(member.address, ROUTER_HEARTBEAT, status);
  };
  beat();
  const timer = setInterval(beat, ROUTER_HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}
