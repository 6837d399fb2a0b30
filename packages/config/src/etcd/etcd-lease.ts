import { SYSTEM_CLOCK } from "@sherd/runtime";
import { type CatalogLease, leaseEnded } from "../catalog/catalog-store.ts";
import { encodeKey, type Gateway, type RangeReply, type TransactionReply, writtenAt } from "./gateway.ts";

const TTL_SECONDS = 5;
const RENEW_INTERVAL_MS = 500;
const RENEW_TIMEOUT_MS = 1500;

/** A key that lives as long as this node keeps renewing it. The revision of its creation is the fencing token. */
export class EtcdLease implements CatalogLease {
  readonly token: number;
  readonly lost: AbortSignal;
  readonly #gateway: Gateway;
  readonly #id: string;
  readonly #end = new AbortController();
  #expiry: NodeJS.Timeout | undefined;
  #released: Promise<unknown> | undefined;

  /** Undefined while another node holds the key. */
  static async tryAcquire(gateway: Gateway, key: string, holder: string): Promise<EtcdLease | undefined> {
    if ((await gateway.call<RangeReply>("kv/range", { key: encodeKey(key) }, true)).kvs) return undefined;
    const askedAt = performance.now();
    const { ID } = await gateway.call<{ ID: string }>("lease/grant", { TTL: TTL_SECONDS }, true);
    const put = { request_put: { key: encodeKey(key), value: encodeKey(holder), lease: ID } };
    const claim = { compare: [writtenAt(key, 0)], success: [put] };
    const { succeeded, header } = await gateway.call<TransactionReply>("kv/txn", claim, false);
    return succeeded ? new EtcdLease(gateway, ID, Number(header.revision), askedAt) : undefined;
  }

  private constructor(gateway: Gateway, id: string, token: number, askedAt: number) {
    this.#gateway = gateway;
    this.#id = id;
    this.token = token;
    this.lost = this.#end.signal;
    this.#extendFrom(askedAt);
    void this.#keepAlive();
  }

  /** If etcd cannot be told, the key runs out by itself. */
  release(): Promise<unknown> {
    clearTimeout(this.#expiry);
    this.#released ??= Promise.allSettled([
      this.#gateway.call("lease/revoke", { ID: this.#id }, true, RENEW_TIMEOUT_MS),
    ]);
    this.#end.abort(leaseEnded());
    return this.#released;
  }

  /** Counting from the request rather than its reply, this node gives the lease up no later than etcd does. */
  #extendFrom(askedAt: number): void {
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.release(), askedAt + TTL_SECONDS * 1000 - performance.now());
  }

  async #keepAlive(): Promise<void> {
    for (await SYSTEM_CLOCK.sleep(RENEW_INTERVAL_MS); !this.lost.aborted; await SYSTEM_CLOCK.sleep(RENEW_INTERVAL_MS)) {
      const askedAt = performance.now();
      const reply = await this.#gateway
        .call<{ result?: { TTL?: string } }>("lease/keepalive", { ID: this.#id }, true, RENEW_TIMEOUT_MS)
        .catch(() => undefined);
      if (!reply?.result || this.lost.aborted) continue;
      if (Number(reply.result.TTL) > 0) this.#extendFrom(askedAt);
      else await this.release();
    }
  }
}
