import { Code, SherdError } from "@sherd/document";
import { type CatalogView, type Network, SHARDS, type ShardRecord } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";
import { SetClient } from "./set-client.ts";

/** A client for each shard of the catalog. */
export class ShardClients {
  readonly #network: Network;
  readonly #clock: Clock;
  readonly #catalog: () => CatalogView;
  readonly #clients = new Map<string, { record: ShardRecord; readonly client: SetClient }>();

  constructor(network: Network, clock: Clock, catalog: () => CatalogView) {
    this.#clock = clock;
    this.#network = network;
    this.#catalog = catalog;
  }

  get(name: string): SetClient {
    const record = this.#catalog().get(SHARDS, name);
    if (record === undefined) throw new SherdError(Code.ShardNotFound, `there is no shard named ${name}`);
    const known = this.#clients.get(name);
    if (known?.record === record) return known.client;
    const addresses = record.members.map(({ address }) => address);
    const client = known?.client ?? new SetClient(this.#network, name, addresses, this.#clock);
    client.seed(addresses);
    client.onSearch = () => this.#catalog().get(SHARDS, name) && this.get(name);
    this.#clients.set(name, { record, client });
    return client;
  }

  /** In name order. It also lets go of shards that have left the catalog. */
  all(): SetClient[] {
    const shards = this.#catalog().rows(SHARDS);
    for (const [name, { client }] of this.#clients) {
      if (shards.has(name)) continue;
      client.close();
      this.#clients.delete(name);
    }
    return [...shards.keys()].sort().map((name) => this.get(name));
  }

  close(): void {
    for (const { client } of this.#clients.values()) client.close();
  }
}
