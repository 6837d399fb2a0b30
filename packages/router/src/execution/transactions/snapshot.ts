import { Code, SherdError } from "@sherd/document";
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

/**
 * The snapshot of one read outside a transaction. Shards keep nothing for it, so any member can serve it.
 *
 * Its time is the latest that the first shards know of. A shard that is reached later, because a range had moved or for
 * a `$lookup`, may have acknowledged a write after that time and before the read began. The snapshot is then outdated,
 * and the read starts again with that shard among the first.
 */
export class ReadSnapshot implements Snapshot {
  time: ClusterTime;
  isOutdated = false;
  readonly #host: TransactionHost;
  readonly #fromPrimaries: boolean;
  /** Each shard's latest time, as of a moment after the read began. */
  readonly #latestTimes = new Map<string, Promise<ClusterTime>>();
  #isSettled: boolean;

  /** A read that secondaries may serve goes on while a shard has no primary, from the latest time that is known. */
  constructor(host: TransactionHost, time: ClusterTime | undefined, fromPrimaries: boolean) {
    this.#host = host;
    this.time = time ?? 0;
    this.#isSettled = time !== undefined;
    this.#fromPrimaries = fromPrimaries;
  }

  async join(names: Iterable<string>, deadline: number): Promise<void> {
    if (this.#isSettled && this.time !== 0) return;
    const latest = Math.max(0, ...(await Promise.all([...names].map((name) => this.#latestTime(name, deadline)))));
    this.#host.observe(latest);
    this.time ||= this.#host.clusterTime;
    if (latest <= this.time || this.#isSettled) return;
    this.isOutdated = true;
    throw new SherdError(Code.SnapshotUnavailable, "a shard has changes after the snapshot's time");
  }

  /** For the next attempt, whose time is no earlier than that of any shard that has been asked. */
  renew(): void {
    this.time = 0;
    this.isOutdated = false;
  }

  /** The time stays from now on, since results have been sent or are about to be written. */
  settle(): void {
    this.#isSettled = true;
  }

  openRead(shard: string, request: ReadRequest, options: CallOptions): Promise<ReadReply> {
    return this.#host.shards.get(shard).call(OPEN_READ, { ...request, atTime: this.time }, options);
  }

  #latestTime(name: string, deadline: number): Promise<ClusterTime> {
    let latest = this.#latestTimes.get(name);
    if (latest === undefined) {
      const client = this.#host.shards.get(name);
      const known = Math.max(0, ...client.members.map(({ status }) => status?.appliedTime ?? 0));
      const mustAsk = this.#fromPrimaries || client.hasPrimary || known === 0;
      latest = mustAsk ? client.call(LATEST_TIME, null, { deadline, idempotent: true }) : Promise.resolve(known);
      this.#latestTimes.set(name, latest);
    }
    return latest;
  }
}
