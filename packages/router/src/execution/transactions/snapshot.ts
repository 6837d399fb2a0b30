import { type ClusterTime, LATEST_TIME, OPEN_READ, type ReadReply, type ReadRequest } from "@sherd/protocol";
import type { CallOptions } from "@sherd/transport";
import type { TransactionHost } from "./transaction.ts";

/** The one instant that all of a read sees: a transaction's, or that of the read concern `snapshot`. */
export interface Snapshot {
  /** 0 until it has been chosen. */
  readonly time: ClusterTime;
  /** Comes before a statement is sent to these shards. The first call chooses the time. */
  join(shards: Iterable<string>, deadline: number): Promise<void>;
  openRead(shard: string, request: ReadRequest, options: CallOptions): Promise<ReadReply>;
}

/** The snapshot of one read outside a transaction. Shards keep nothing for it, so any member can serve it. */
export class ReadSnapshot implements Snapshot {
  time: ClusterTime;
  readonly #host: TransactionHost;
  readonly #fromPrimaries: boolean;

  /** A read that secondaries may serve goes on while a shard has no primary, from the latest time that is known. */
  constructor(host: TransactionHost, time: ClusterTime | undefined, fromPrimaries: boolean) {
    this.#host = host;
    this.time = time ?? 0;
    this.#fromPrimaries = fromPrimaries;
  }

  async join(names: Iterable<string>, deadline: number): Promise<void> {
    if (this.time !== 0) return;
    const host = this.#host;
    const latest = [...names].map(async (name) => {
      const client = host.shards.get(name);
      const known = client.members.map(({ status }) => status?.appliedTime ?? 0);
      host.observe(Math.max(...known));
      if (this.#fromPrimaries || client.hasPrimary || known.every((time) => time === 0))
        host.observe(await client.call(LATEST_TIME, null, { deadline, idempotent: true }));
    });
    await Promise.all(latest);
    this.time ||= host.clusterTime;
  }

  openRead(shard: string, request: ReadRequest, options: CallOptions): Promise<ReadReply> {
    return this.#host.shards.get(shard).call(OPEN_READ, { ...request, atTime: this.time }, options);
  }
}
