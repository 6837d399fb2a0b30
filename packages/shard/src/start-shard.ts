import { openMember } from "@sherd/replication";
import { compactNewIndexes } from "./definitions/compact-new-indexes.ts";
import { serveDefinitions } from "./definitions/serve-definitions.ts";
import { serveKinds } from "./kinds/serve-kinds.ts";
import { watchMemory } from "./member/memory-watch.ts";
import { Shard, type ShardOptions } from "./member/shard.ts";
import { serveReads } from "./reads/serve-reads.ts";
import { serveSharding } from "./sharding/serve-sharding.ts";
import { serveStreams } from "./streams/serve-streams.ts";
import { serveTransactions } from "./transactions/serve-transactions.ts";
import { serveWrites } from "./writes/serve-writes.ts";

export interface RunningShard {
  readonly shard: Shard;
  stop(): Promise<void>;
}

/** Starts one member of a shard. It resolves when the member serves, which may be before its set has a primary. */
export async function startShard(options: ShardOptions, open = openMember): Promise<RunningShard> {
  const member = await open(options);
  const shard = new Shard(options, member.store, member.replica);
  member.replica.onRoleChange(() => shard.staging.reviewRole());
  const transactions = serveTransactions(shard);
  serveReads(shard, transactions);
  serveStreams(shard, transactions.past);
  watchMemory(shard);
  serveDefinitions(shard);
  compactNewIndexes(shard);
  serveWrites(shard, transactions);
  serveKinds(shard);
  serveSharding(shard);
  member.start({
    applying: (entries) => shard.applying(entries),
    applied: (entries) => shard.applied(entries),
    restoring: () => shard.beginLayoutChange(),
    restored: () => shard.restored(),
  });
  return {
    shard,
    async stop() {
      await shard.stopWork();
      await member.stop();
    },
  };
}
