import { type CommandPart, WRITE, type WriteReply } from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import { SharedCalls } from "../../routing/shared-calls.ts";
import { DEFAULT_TIME_LIMIT_MS } from "../operations/operation.ts";
import type { Router } from "../operations/router.ts";

const byShard = new WeakMap<SetClient, SharedCalls<CommandPart, WriteReply>>();

/** The way to a shard for a write of one document that has no time limit and no write concern of its own. */
export function sharedWrites(router: Router, shard: string): SharedCalls<CommandPart, WriteReply> {
  const client = router.shards.get(shard);
  let shared = byShard.get(client);
  if (shared === undefined) {
    shared = new SharedCalls(router.clock, (parts) => {
      const deadline = router.clock.now() + DEFAULT_TIME_LIMIT_MS;
      const idempotent = parts.every(({ retry }) => retry !== undefined);
      return client.call(WRITE, { parts, afterTime: router.clusterTime }, { deadline, idempotent });
    });
    byShard.set(client, shared);
  }
  return shared;
}
