import type { CatalogRecord } from "../catalog/catalog-store.ts";
import type { KeyValue } from "./gateway.ts";

/** Where a cluster's keys lie in etcd. */
export class EtcdKeys {
  /** Held by the coordinator, and gone when its lease runs out. */
  readonly lease: string;
  /** The prefix of `head` and of every record. */
  readonly catalog: string;
  /** Written by every commit. Its revision is the catalog's, which other users of the same etcd do not move. */
  readonly head: string;
  readonly #records: string;

  constructor(root: string) {
    this.lease = `${root}lease`;
    this.catalog = `${root}catalog/`;
    this.head = `${this.catalog}head`;
    this.#records = `${this.catalog}records/`;
  }

  record(key: string): string {
    return this.#records + key;
  }

  /** Undefined for a key that is no record. */
  decode({ key, value = "", mod_revision }: KeyValue): CatalogRecord | undefined {
    const name = Buffer.from(key, "base64").toString();
    if (!name.startsWith(this.#records)) return undefined;
    return {
      key: name.slice(this.#records.length),
      value: Buffer.from(value, "base64"),
      revision: Number(mod_revision),
    };
  }
}
