import type { ReadReply, ReadRequest } from "@sherd/protocol";
import {
  CLOSE_READ,
  CONTINUE_READ,
  type Freshness,
  type Handler,
  KEEP_READS,
  OPEN_READ,
  OPEN_READS,
} from "@sherd/protocol";
import type { Replica } from "@sherd/replication";
import type { Shard } from "../member/shard.ts";
import type { Participants } from "../transactions/participants.ts";
import { PastReads, type PastSource } from "./past-reads.ts";
import { type ReadingShard, Reads } from "./reads.ts";
import { servePlanCache } from "./serve-plan-cache.ts";
import { SharedOpenings } from "./shared-openings.ts";

function checkRole(replica: Replica, { member }: Freshness): void {
  if (member === "any") replica.checkReadable();
  else replica.checkPrimary();
}

async function catchUp(replica: Replica, { member, afterTime }: Freshness, deadline: number): Promise<void> {
  if (afterTime !== undefined) await replica.waitForTime(afterTime, deadline);
  if (member === "confirmedPrimary") await replica.readIndex(deadline);
}

/** Holds a request back until this member may answer it. Ownership is checked only then, so it is as fresh as the data. */
export function whenFresh<Request extends { readonly freshness: Freshness }, Reply>(
  replica: Replica,
  handler: Handler<Request, Reply>,
): Handler<Request, Reply> {
  return (request, deadline) => {
    const { freshness } = request;
    checkRole(replica, freshness);
    if (freshness.member !== "confirmedPrimary" && (freshness.afterTime ?? 0) <= replica.appliedTime)
      return handler(request, deadline);
    return catchUp(replica, freshness, deadline).then(() => {
      checkRole(replica, freshness);
      return handler(request, deadline);
    });
  };
}

export function serveReads(shard: ReadingShard & Pick<Shard, "onStop" | "traffic">, transactions: Participants): void {
  const { network, replica } = shard;
  const reads = new Reads(shard);
  const shared = new SharedOpenings(reads, shard.clock, shard.traffic);
  const pastReads = new PastReads(transactions, shard.clock);
  const open = (request: ReadRequest, deadline: number): ReadReply | Promise<ReadReply> => {
    if (request.transaction === undefined && request.atTime === undefined) return reads.open(request, deadline);
    const openFrom = (source: PastSource): ReadReply | Promise<ReadReply> => {
      try {
        return reads.open(request, deadline, source);
      } finally {
        source.view.release();
      }
    };
    const source = pastReads.sourceFor(request, deadline);
    return source instanceof Promise ? source.then(openFrom) : openFrom(source);
  };
  const openCounted: Handler<ReadRequest, ReadReply> = (request, deadline) => {
    const sample = shard.traffic.beginRead(request.target.collectionId, request.target.ranges);
    const reply = open(request, deadline);
    sample?.(reply);
    return reply;
  };
  network.serve(OPEN_READS, (requests, deadline) => {
    replica.checkPrimary();
    return shared.openAll(requests, deadline);
  });
  network.serve(
    OPEN_READ,
    whenFresh(replica, (request, deadline) => shared.take(request.readId) ?? openCounted(request, deadline)),
  );
  network.serve(CONTINUE_READ, ({ readId, wanted }, deadline) => reads.continue(readId, wanted, deadline));
  network.serve(KEEP_READS, (readIds) => reads.keep(readIds));
  network.serve(CLOSE_READ, (readId) => {
    shared.take(readId);
    reads.close(readId);
  });
  servePlanCache(network, shard.collections);
  shard.onStop.add(() => reads.stop());
}
