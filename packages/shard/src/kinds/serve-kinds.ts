import { TAIL, TRIM_CAPPED } from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import { whenFresh } from "../reads/serve-reads.ts";
import { trim } from "./capped/capped.ts";
import { Tails } from "./capped/tail.ts";

export function serveKinds(shard: Shard): void {
  const { network, replica } = shard;
  const tails = new Tails(shard);
  network.serve(
    TAIL,
    whenFresh(replica, (request, deadline) => tails.read(request, deadline)),
  );
  network.serve(TRIM_CAPPED, (collectionId) => trim(shard, collectionId).then(() => null));
}
