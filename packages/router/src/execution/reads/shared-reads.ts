import {
  type FindQuery,
  OPEN_READS,
  type OpenReadsRequest,
  type ReadReply,
  type ReadRequest,
  type RepeatedRead,
} from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import { SharedCalls } from "../../routing/shared-calls.ts";
import { DEFAULT_TIME_LIMIT_MS } from "../operations/operation.ts";
import type { Router } from "../operations/router.ts";

/** A read that waits for the others of its turn. Exactly one of its methods is called, unless it is closed. */
export interface SharedRead {
  readonly request: ReadRequest;
  readonly isClosed: boolean;
  opened(reply: ReadReply): void;
  failed(error: unknown): void;
  /** It needs a request of its own. */
  openAlone(): void;
}

const byShard = new WeakMap<SetClient, SharedCalls<SharedRead>>();

/** Whether a read differs from another only in what a `RepeatedRead` holds. */
function repeats({ target, context, query, wanted, explain }: ReadRequest, earlier: ReadRequest): boolean {
  const { context: known, query: other } = earlier;
  if (query.kind !== "find" || other.kind !== "find" || explain || earlier.explain) return false;
  if (target.collectionId !== earlier.target.collectionId || target.namespace !== earlier.target.namespace)
    return false;
  if (wanted !== earlier.wanted || context.nowMs !== known.nowMs || context.allowDiskUse !== known.allowDiskUse)
    return false;
  if (context.collation !== known.collation || context.variables !== known.variables) return false;
  if (
    context.user !== known.user ||
    context.userRoles !== known.userRoles ||
    query.limit !== other.limit ||
    query.skip !== other.skip
  )
    return false;
  return !(hasOptions(query) || hasOptions(other));
}

function hasOptions(query: FindQuery): boolean {
  return !!(
    query.sort ||
    query.hint !== undefined ||
    query.min ||
    query.max ||
    query.projection ||
    query.returnKey ||
    query.showRecordId ||
    query.withSortKey
  );
}

function requestFor(reads: readonly SharedRead[]): OpenReadsRequest {
  let earlier: ReadRequest | undefined;
  return reads.map(({ request }): ReadRequest | RepeatedRead => {
    const { readId, query, target } = request;
    if (earlier !== undefined && query.kind === "find" && repeats(request, earlier))
      return [readId, query.filter, target.ranges === earlier.target.ranges ? undefined : target.ranges];
    earlier = request;
    return request;
  });
}

async function send(router: Router, shard: SetClient, gathered: readonly SharedRead[]): Promise<void> {
  const reads = gathered.filter(({ isClosed }) => !isClosed);
  if (reads.length === 0) return;
  const options = { deadline: router.clock.now() + DEFAULT_TIME_LIMIT_MS, idempotent: true };
  let replies: readonly (ReadReply | null)[];
  try {
    replies = await shard.call(OPEN_READS, requestFor(reads), options);
  } catch (error) {
    for (const read of reads) read.failed(error);
    return;
  }
  for (let i = 0; i < reads.length; i++) {
    const reply = replies[i];
    if (reply === null) reads[i].openAlone();
    else reads[i].opened(reply);
  }
}

/** The way to a shard's primary for a read that has no time limit of its own and waits for nothing. */
export function sharedReads(router: Router, shard: SetClient): SharedCalls<SharedRead> {
  let shared = byShard.get(shard);
  if (shared === undefined) {
    shared = new SharedCalls(router.clock, (reads) => void send(router, shard, reads));
    byShard.set(shard, shared);
  }
  return shared;
}
