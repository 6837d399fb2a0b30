import type { Logger } from "@sherd/protocol";
import { SYSTEM_CLOCK } from "@sherd/runtime";
import type { CommittedWrite } from "../catalog/catalog-store.ts";
import type { ChangeHistory } from "../catalog/change-history.ts";
import type { EtcdKeys } from "./etcd-keys.ts";
import { encodeKey, firstRevision, type Gateway, type KeyValue, prefixRange, type RangeReply } from "./gateway.ts";

interface WatchMessage {
  readonly result?: {
    readonly canceled?: boolean;
    readonly compact_revision?: string;
    /** Whole commits. */
    readonly events?: readonly { readonly type?: "DELETE"; readonly kv: KeyValue }[];
  };
}

/** A stream that has died in silence looks like a quiet catalog, so each is replaced after this long. */
const STREAM_LIFE_MS = 5000;
const RETRY_PAUSE_MS = 100;

/** The catalog's revision on some member of etcd, and that member's own. It needs no majority. */
export async function readHead(gateway: Gateway, keys: EtcdKeys): Promise<{ head: number; etcdRevision: number }> {
  const request = { key: encodeKey(keys.head), serializable: true };
  const reply = await gateway.call<RangeReply & { header: { revision: string } }>("kv/range", request, true);
  return { head: firstRevision(reply), etcdRevision: Number(reply.header.revision) };
}

/** Feeds a history from etcd's watch. */
export class EtcdWatch {
  readonly #gateway: Gateway;
  readonly #keys: EtcdKeys;
  readonly #history: ChangeHistory;
  #stream = new AbortController();
  #closed = false;

  constructor(gateway: Gateway, keys: EtcdKeys, history: ChangeHistory, log: Logger) {
    this.#gateway = gateway;
    this.#keys = keys;
    this.#history = history;
    void this.#run(log);
  }

  close(): void {
    this.#closed = true;
    this.#stream.abort();
  }

  async #run(log: Logger): Promise<void> {
    for (let failing = false; !this.#closed; ) {
      const stream = new AbortController();
      this.#stream = stream;
      const timer = setTimeout(() => stream.abort(), STREAM_LIFE_MS);
      try {
        await this.#follow(stream.signal);
      } catch (error) {
        if (!stream.signal.aborted && !failing) log.warn({ err: error }, "could not follow the catalog in etcd");
      }
      clearTimeout(timer);
      failing = !stream.signal.aborted;
      stream.abort();
      if (failing) await SYSTEM_CLOCK.sleep(RETRY_PAUSE_MS);
    }
  }

  async #follow(signal: AbortSignal): Promise<void> {
    const history = this.#history;
    const { head, etcdRevision } = await readHead(this.#gateway, this.#keys);
    // If nothing was missed, skip the revisions of etcd's other users, which it may have compacted.
    const seen = head > history.revision ? history.revision : Math.max(history.revision, etcdRevision);
    const request = { create_request: { ...prefixRange(this.#keys.catalog), start_revision: seen + 1 } };
    for await (const { result } of this.#gateway.stream<WatchMessage>("watch", request, signal)) {
      if (result?.compact_revision && head > history.revision) history.restart(head);
      if (!result || result.canceled) return;
      if (!result.events) continue;
      const changes = result.events.flatMap(({ type, kv }): CommittedWrite | [] => {
        const record = this.#keys.decode(kv);
        return record && type === "DELETE" ? { ...record, value: null } : (record ?? []);
      });
      history.add(changes, Number(result.events[result.events.length - 1].kv.mod_revision));
    }
  }
}
