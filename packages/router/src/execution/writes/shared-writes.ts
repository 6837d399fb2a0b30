import { type CommandPart, WRITE, type WriteReply } from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import { SharedCalls } from "../../routing/shared-calls.ts";
import { DEFAULT_TIME_LIMIT_MS } from "../operations/operation.ts";
import type { Router } from "../operations/router.ts";

/** A write that waits for the others of its turn. Exactly one of its methods is called, and neither throws. */
export interface SharedWrite {
  readonly part: CommandPart;
  /** `at` is its part's position in the request. */
  answered(reply: WriteReply, at: number): void;
  unanswered(error: unknown): void;
}

const byShard = new WeakMap<SetClient, SharedCalls<SharedWrite>>();

function send(router: Router, client: SetClient, writes: readonly SharedWrite[]): void {
  const parts = writes.map(({ part }) => part);
  const deadline = router.clock.now() + DEFAULT_TIME_LIMIT_MS;
  const idempotent = parts.every(({ retry }) => retry !== undefined);
  client.call(WRITE, { parts, afterTime: router.clusterTime }, { deadline, idempotent }).then(
    (reply) => {
      for (let at = 0; at < writes.length; at++) writes[at].answered(reply, at);
    },
    (error) => {
      for (const write of writes) write.unanswered(error);
    },
  );
}

/** The way to a shard for a write of one document that has no time limit and no write concern of its own. */
export function sharedWrites(router: Router, client: SetClient): SharedCalls<SharedWrite> {
  let shared = byShard.get(client);
  if (shared === undefined) {
    shared = new SharedCalls(router.clock, (writes) => send(router, client, writes));
    byShard.set(client, shared);
  }
  return shared;
}
