import { randomUUID } from "node:crypto";
import { Code, hasCode, SherdError } from "@sherd/document";
import {
  type CatalogChange,
  CatalogView,
  CLUSTER,
  CLUSTER_ROW,
  type ClusterRecord,
  type Logger,
  type Method,
  type Network,
  putRow,
  type Stamped,
} from "@sherd/protocol";
import type { Clock, FailPoints, Runtime } from "@sherd/runtime";
import { type SetClient, ShardClients } from "@sherd/transport";
import type { CatalogLease, CatalogStore } from "../catalog/catalog-store.ts";
import { CatalogWriter, LAST_COMMIT_KEY, leaseLost } from "./catalog-writer.ts";
import { Locks } from "./locks.ts";

const RESERVED_IDS = 256;
const CALL_TIMEOUT_MS = 30_000;

export interface ConfigNode extends Runtime {
  readonly network: Network;
  readonly log: Logger;
}

/** The one node that changes the catalog, for the length of one lease. Keep nothing of it beyond that. */
export class Coordinator {
  /** The whole catalog, with every commit that has resolved. Nobody else writes, so it is never behind. */
  readonly view: CatalogView;
  readonly locks: Locks;
  readonly shards: ShardClients;
  readonly network: Network;
  readonly clock: Clock;
  readonly failPoints: FailPoints;
  readonly log: Logger;
  /** Aborted when the lease ends. From then on commits and calls to shards fail. */
  readonly lost: AbortSignal;
  readonly clusterId: string;
  readonly #writer: CatalogWriter;
  readonly #leaseToken: number;
  #sequence = 0;
  #nextCollectionId: number;
  #reservedUpTo: number;
  #reserved: Promise<void> = Promise.resolve();

  /** Loads the catalog. The first coordinator of a cluster also gives the cluster its id. */
  static async open(store: CatalogStore, lease: CatalogLease, node: ConfigNode): Promise<Coordinator> {
    const view = new CatalogView();
    let lastRevision = 0;
    for (let after: string | undefined, more = true; more; ) {
      const page = await store.list({ after });
      view.apply(page.records, page.revision);
      lastRevision = page.records.find(({ key }) => key === LAST_COMMIT_KEY)?.revision ?? lastRevision;
      after = page.records.at(-1)?.key;
      more = page.more;
    }
    const writer = new CatalogWriter(store, lease, view, lastRevision, node);
    if (view.get(CLUSTER, CLUSTER_ROW) === undefined)
      await writer.commit([putRow(CLUSTER, CLUSTER_ROW, { id: randomUUID(), nextCollectionId: 1 })]);
    return new Coordinator(view, writer, lease, node);
  }

  private constructor(view: CatalogView, writer: CatalogWriter, lease: CatalogLease, node: ConfigNode) {
    const cluster = view.get(CLUSTER, CLUSTER_ROW) as ClusterRecord;
    ({ network: this.network, clock: this.clock, failPoints: this.failPoints, log: this.log } = node);
    this.view = view;
    this.lost = lease.lost;
    this.clusterId = cluster.id;
    this.locks = new Locks(node.clock);
    this.shards = new ShardClients(node.network, node.clock, () => view);
    this.#writer = writer;
    this.#leaseToken = lease.token;
    this.#nextCollectionId = cluster.nextCollectionId;
    this.#reservedUpTo = cluster.nextCollectionId;
  }

  /**
   * Makes all the changes or none, after those of earlier calls; of two to one key the later counts. It takes up to
   * `MAX_COMMIT_CHANGES` and about 1 MiB. Otherwise it fails only if the lease ends, and then it may have landed.
   */
  commit(changes: readonly CatalogChange[]): Promise<void> {
    return this.#writer.commit(changes);
  }

  /** Any number of changes, in order. A failover can leave only the first of them made. */
  commitInParts(changes: readonly CatalogChange[]): Promise<void> {
    return this.#writer.commitInParts(changes);
  }

  /** An id that no collection has had, also under an earlier coordinator. */
  async newCollectionId(): Promise<number> {
    const id = this.#nextCollectionId++;
    if (id >= this.#reservedUpTo) {
      this.#reservedUpTo = id + RESERVED_IDS;
      const cluster = { id: this.clusterId, nextCollectionId: this.#reservedUpTo };
      this.#reserved = this.commit([putRow(CLUSTER, CLUSTER_ROW, cluster)]);
    }
    await this.#reserved;
    return id;
  }

  /** Calls a shard's primary with a request that is safe to send again. */
  async ask<Request, Reply>(
    shard: string | SetClient,
    method: Method<Request, Reply>,
    request: Request,
    deadline: number = this.clock.now() + CALL_TIMEOUT_MS,
  ): Promise<Reply> {
    this.checkLease();
    const client = typeof shard === "string" ? this.shards.get(shard) : shard;
    return client.call(method, request, { deadline, idempotent: true });
  }

  /** As `ask`, under a stamp: no copy of this order can take effect after a later order to the same shard. */
  async order<Body, Reply>(
    shard: string | SetClient,
    method: Method<Stamped<Body>, Reply>,
    body: Body,
    deadline: number = this.clock.now() + CALL_TIMEOUT_MS,
  ): Promise<Reply> {
    const name = typeof shard === "string" ? shard : undefined;
    for (;;) {
      const stamp = { clusterId: this.clusterId, shard: name, lease: this.#leaseToken, sequence: ++this.#sequence };
      try {
        return await this.ask(shard, method, { stamp, body }, deadline);
      } catch (error) {
        if (!hasCode(error, Code.StaleEpoch)) throw error;
        // Another order overtook this one: our own if any was stamped since, and otherwise a successor's.
        if (stamp.sequence === this.#sequence) throw leaseLost();
        if (this.clock.now() >= deadline)
          throw new SherdError(Code.ExceededTimeLimit, "timed out giving a shard an order");
      }
    }
  }

  checkLease(): void {
    if (this.lost.aborted) throw leaseLost();
  }
}

/** State in memory that starts anew with each lease. */
export function perLease<T>(create: (coordinator: Coordinator) => T): (coordinator: Coordinator) => T {
  const states = new WeakMap<Coordinator, T>();
  return (coordinator) => {
    const state = states.get(coordinator) ?? create(coordinator);
    states.set(coordinator, state);
    return state;
  };
}
