import type { Method, ShardAddress } from "@sherd/protocol";
import { SetClient } from "@sherd/transport";
import type { Shard } from "../member/shard.ts";

const CALL_TIMEOUT_MS = 5000;

/** Calls another shard's primary with a request that may be repeated. This is rare, so no link to the set is kept. */
export async function callShard<Request, Reply>(
  { network, clock }: Pick<Shard, "network" | "clock">,
  { name, members }: ShardAddress,
  method: Method<Request, Reply>,
  request: Request,
): Promise<Reply> {
  const client = new SetClient(network, name, members, clock);
  try {
    return await client.call(method, request, { deadline: clock.now() + CALL_TIMEOUT_MS, idempotent: true });
  } finally {
    client.close();
  }
}
