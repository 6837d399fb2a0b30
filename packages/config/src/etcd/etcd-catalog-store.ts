import { Code, hasCode, SherdError } from "@sherd/document";
import {
  CHANGE_MEMBERS,
  CONFIG_SET,
  type Logger,
  MEMBER_STATUS,
  MEMBER_TROUBLE,
  type Member,
  type MemberStatus,
  type Network,
  REPLICA_REPORT,
  STEP_DOWN,
} from "@sherd/protocol";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import {
  type CatalogChanges,
  type CatalogLease,
  type CatalogRecord,
  type CatalogStore,
  type CatalogTransaction,
  type ListOptions,
  leaseEnded,
  MAX_PAGE_RECORDS,
  type RecordPage,
} from "../catalog/catalog-store.ts";
import { ChangeHistory } from "../catalog/change-history.ts";
import { EtcdKeys } from "./etcd-keys.ts";
import { EtcdLease } from "./etcd-lease.ts";
import { parseEtcdUrl } from "./etcd-url.ts";
import { EtcdWatch, readHead } from "./etcd-watch.ts";
import { encodeKey, firstRevision, Gateway, prefixRange, type TransactionReply, writtenAt } from "./gateway.ts";

export interface EtcdOptions {
  readonly network: Network;
  /** The config nodes that share this catalog. */
  readonly members: readonly Member[];
  readonly log: Logger;
}

const LEASE_POLL_MS = 200;
const CATCH_UP_TIMEOUT_MS = 10_000;

function refuseSetCommand(): never {
  throw new SherdError(Code.NoReplicationEnabled, "The catalog is in etcd, so the config nodes are no replica set");
}

/**
 * The catalog in an etcd cluster. Config nodes then keep nothing, and the one that holds the lease is the primary.
 * etcd's leases run out in real time, so this folder uses the system's clock.
 */
export class EtcdCatalogStore implements CatalogStore {
  readonly #options: EtcdOptions;
  readonly #gateway: Gateway;
  readonly #keys: EtcdKeys;
  readonly #history: ChangeHistory;
  readonly #watch: EtcdWatch;
  #lease: EtcdLease | undefined;
  #closed = false;

  static async open(url: string, options: EtcdOptions): Promise<EtcdCatalogStore> {
    const { endpoints, root } = parseEtcdUrl(url);
    const [gateway, keys] = [new Gateway(endpoints), new EtcdKeys(root)];
    return new EtcdCatalogStore(options, gateway, keys, (await readHead(gateway, keys)).head);
  }

  private constructor(options: EtcdOptions, gateway: Gateway, keys: EtcdKeys, revision: number) {
    this.#options = options;
    this.#gateway = gateway;
    this.#keys = keys;
    this.#history = new ChangeHistory(revision, SYSTEM_CLOCK);
    this.#watch = new EtcdWatch(gateway, keys, this.#history, options.log);
    options.network.serve(MEMBER_STATUS, () => this.#status());
    options.network.serve(MEMBER_TROUBLE, () => null);
    options.network.serve(REPLICA_REPORT, refuseSetCommand);
    options.network.serve(STEP_DOWN, refuseSetCommand);
    options.network.serve(CHANGE_MEMBERS, refuseSetCommand);
  }

  async get(key: string): Promise<CatalogRecord | undefined> {
    return (await this.#read({ key: encodeKey(this.#keys.record(key)) }, false)).records[0];
  }

  list({ after, stale = false }: ListOptions = {}): Promise<RecordPage> {
    const key = encodeKey(this.#keys.record(after === undefined ? "" : `${after}\0`));
    return this.#read({ ...prefixRange(this.#keys.record("")), key, limit: MAX_PAGE_RECORDS }, stale);
  }

  async commit({ expect = [], writes, lease }: CatalogTransaction): Promise<number | undefined> {
    if (lease?.lost.aborted) throw leaseEnded();
    const keys = this.#keys;
    const compare = expect.map(({ key, revision }) => writtenAt(keys.record(key), revision));
    if (lease) compare.push(writtenAt(keys.lease, lease.token));
    const success = writes.map(({ key, value }): object => {
      const target = { key: encodeKey(keys.record(key)) };
      return value ? { request_put: { ...target, value: value.toString("base64") } } : { request_delete_range: target };
    });
    success.push({ request_put: { key: encodeKey(keys.head) } });
    const failure = [{ request_range: { key: encodeKey(keys.lease) } }];
    const held = this.#lease;
    const { succeeded, header, responses } = await this.#gateway
      .call<TransactionReply>("kv/txn", { compare, success, failure }, false)
      .catch((error: unknown) => {
        // The next lease shuts out a commit that is still on its way, so its holder sees a settled catalog.
        if (hasCode(error, Code.InterruptedDueToReplStateChange)) void held?.release();
        throw error;
      });
    if (succeeded) {
      await this.#catchUp(Number(header.revision));
      return Number(header.revision);
    }
    if (!lease || firstRevision(responses?.[0].response_range) === lease.token) return undefined;
    if (held?.token === lease.token) void held.release();
    throw leaseEnded();
  }

  watch(revision: number, waitMs: number): Promise<CatalogChanges> {
    return this.#history.watch(revision, waitMs);
  }

  async acquireLease(): Promise<CatalogLease | undefined> {
    const { network, log } = this.#options;
    await this.#lease?.release();
    for (let warned = false; !this.#closed; await SYSTEM_CLOCK.sleep(LEASE_POLL_MS)) {
      try {
        this.#lease = await EtcdLease.tryAcquire(this.#gateway, this.#keys.lease, network.address);
        if (this.#closed) await this.#lease?.release();
        else if (this.#lease) return this.#lease;
      } catch (error) {
        if (!warned) log.warn({ err: error }, "could not ask etcd for the coordinator's lease");
        warned = true;
      }
    }
    return undefined;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#watch.close();
    this.#history.close();
    await this.#lease?.release();
  }

  async #read(range: object, stale: boolean): Promise<RecordPage> {
    const ranges = [range, { key: encodeKey(this.#keys.head) }];
    const success = ranges.map((each) => ({ request_range: { ...each, serializable: stale } }));
    const { responses = [] } = await this.#gateway.call<TransactionReply>("kv/txn", { success }, true);
    const [found, head] = responses.map((response) => response.response_range);
    const revision = firstRevision(head);
    if (!stale && !(await this.#catchUp(revision))) {
      throw new SherdError(Code.NotPrimaryOrSecondary, "This node has fallen behind the catalog in etcd");
    }
    const records = found?.kvs?.flatMap((pair) => this.#keys.decode(pair) ?? []) ?? [];
    return { records, more: found?.more === true, revision };
  }

  /** What a caller has read or committed shows in its next `watch`, as it does in a config set. */
  async #catchUp(revision: number): Promise<boolean> {
    const deadline = Date.now() + CATCH_UP_TIMEOUT_MS;
    while (this.#history.revision < revision && Date.now() < deadline && !this.#closed) {
      await this.#history.changed.next(deadline - Date.now());
    }
    return this.#history.revision >= revision;
  }

  #status(): MemberStatus {
    const { address } = this.#options.network;
    const others = this.#options.members;
    const self = others.find((member) => member.address === address) ?? { address, priority: 1, tags: {} };
    const term = this.#lease?.lost.aborted === false ? this.#lease.token : 0;
    return {
      ...self,
      set: CONFIG_SET,
      pid: process.pid,
      state: term > 0 ? "primary" : "secondary",
      term,
      appliedIndex: this.#history.revision,
      appliedTime: 0,
      stalenessMs: 0,
      members: others.includes(self) ? others : [...others, self],
    };
  }
}
