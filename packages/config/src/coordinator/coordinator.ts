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
import { type SetClient, ShardClients } from "@sherd/transport";
import type { CatalogLease, CatalogStore } from "../catalog/catalog-store.ts";
import { CatalogWriter, LAST_COMMIT_KEY, leaseLost } from "./catalog-writer.ts";
import { Locks } from "./locks.ts";

const RESERVED_IDS = 256;
const CALL_TIMEOUT_MS = 30_000;

/** The one node that changes the catalog, for the length of one lease. Keep nothing of it beyond that. */
export class Coordinator {
  /** The whole catalog, with every commit that has resolved. Nobody else writes, so it is never behind. */
  readonly view: CatalogView;
  readonly locks = new Locks();
  readonly shards: ShardClients;
  readonly network: Network;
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

  static async open(store: CatalogStore, lease: CatalogLease, network: Network, log: Logger): Promise<Coordinator> {
    const view = new CatalogView();
    let lastRevision = 0;
    for (let after: string | undefined, more = true; more; ) {
      const page = await store.list("", { after });
      view.apply(page.records, page.revision);
      lastRevision = page.records.find(({ key }) => key === LAST_COMMIT_KEY)?.revision ?? lastRevision;
      after = page.records.at(-1)?.key;
      more = page.more;
    }
    const writer = new CatalogWriter(store, lease, view, lastRevision, log);
    let cluster = view.get(CLUSTER, CLUSTER_ROW);
    if (cluster === undefined) {
      cluster = { id: randomUUID(), nextCollectionId: 1 };
      await writer.commit([putRow(CLUSTER, CLUSTER_ROW, cluster)]);
    }
    return new Coordinator({ view, writer, cluster, lease, network, log });
  }

  private constructor(parts: {
    view: CatalogView;
    writer: CatalogWriter;
    cluster: ClusterRecord;
    lease: CatalogLease;
    network: Network;
    log: Logger;
  }) {
    this.view = parts.view;
    this.network = parts.network;
    this.log = parts.log;
    this.lost = parts.lease.lost;
    this.clusterId = parts.cluster.id;
    this.shards = new ShardClients(parts.network, () => this.view);
    this.#writer = parts.writer;
    this.#leaseToken = parts.lease.token;
    this.#nextCollectionId = parts.cluster.nextCollectionId;
    this.#reservedUpTo = parts.cluster.nextCollectionId;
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
    deadline: number = Date.now() + CALL_TIMEOUT_MS,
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
    deadline: number = Date.now() + CALL_TIMEOUT_MS,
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
        if (Date.now() >= deadline) throw new SherdError(Code.ExceededTimeLimit, "timed out giving a shard an order");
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
