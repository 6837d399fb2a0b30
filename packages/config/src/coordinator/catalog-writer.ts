import { Code, SherdError } from "@sherd/document";
import { type CatalogChange, type CatalogView, encodeRecord, type Logger } from "@sherd/protocol";
import { type Clock, invariant } from "@sherd/runtime";
import {
  type CatalogLease,
  type CatalogStore,
  MAX_TRANSACTION_BYTES,
  MAX_TRANSACTION_KEYS,
} from "../catalog/catalog-store.ts";

/** Every commit rewrites this key and expects its last revision, so one that is sent twice lands once. */
export const LAST_COMMIT_KEY = "cluster/lastCommit";

export const MAX_COMMIT_CHANGES = MAX_TRANSACTION_KEYS - 1;
const MAX_COMMIT_BYTES = MAX_TRANSACTION_BYTES - 1024;
const RETRY_MS = 100;

interface Waiting {
  readonly changes: readonly CatalogChange[];
  readonly sizeBytes: number;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

export function leaseLost(): SherdError {
  return new SherdError(Code.InterruptedDueToReplStateChange, "this config member no longer coordinates");
}

function sizeBytesOf({ key, value }: CatalogChange): number {
  return Buffer.byteLength(key) + (value?.length ?? 0);
}

/** The longest run from the start of `items` that one commit can take; never none. */
function takeCommit<T>(items: T[], countOf: (item: T) => number, bytesOf: (item: T) => number): T[] {
  let [taken, count, bytes] = [0, 0, 0];
  for (const item of items) {
    count += countOf(item);
    bytes += bytesOf(item);
    if (taken > 0 && (count > MAX_COMMIT_CHANGES || bytes > MAX_COMMIT_BYTES)) break;
    taken++;
  }
  return items.splice(0, taken);
}

/** The only writer of the catalog while a lease lasts. It keeps one commit in flight, and joins those that wait. */
export class CatalogWriter {
  readonly #store: CatalogStore;
  readonly #lease: CatalogLease;
  readonly #view: CatalogView;
  readonly #node: { readonly clock: Clock; readonly log: Logger };
  readonly #waiting: Waiting[] = [];
  #lastRevision: number;
  #writing = false;

  constructor(
    store: CatalogStore,
    lease: CatalogLease,
    view: CatalogView,
    lastRevision: number,
    node: { clock: Clock; log: Logger },
  ) {
    this.#store = store;
    this.#lease = lease;
    this.#view = view;
    this.#lastRevision = lastRevision;
    this.#node = node;
  }

  async commit(changes: readonly CatalogChange[]): Promise<void> {
    if (changes.length === 0) return;
    const sizeBytes = changes.reduce((sum, change) => sum + sizeBytesOf(change), 0);
    if (changes.length > MAX_COMMIT_CHANGES || sizeBytes > MAX_COMMIT_BYTES) {
      const limit = `${MAX_COMMIT_CHANGES} records and ${MAX_COMMIT_BYTES} bytes`;
      throw new SherdError(Code.BSONObjectTooLarge, `a change to the catalog holds at most ${limit}`);
    }
    await new Promise<void>((resolve, reject) => {
      this.#waiting.push({ changes, sizeBytes, resolve, reject });
      if (!this.#writing) void this.#drain();
    });
  }

  async commitInParts(changes: readonly CatalogChange[]): Promise<void> {
    for (const rest = [...changes]; rest.length > 0; ) await this.commit(takeCommit(rest, () => 1, sizeBytesOf));
  }

  async #drain(): Promise<void> {
    this.#writing = true;
    while (this.#waiting.length > 0) {
      const group = takeCommit(
        this.#waiting,
        ({ changes }) => changes.length,
        ({ sizeBytes }) => sizeBytes,
      );
      const lastByKey = new Map(group.flatMap(({ changes }) => changes.map((change) => [change.key, change])));
      try {
        await this.#write([...lastByKey.values()]);
        for (const { resolve } of group) resolve();
      } catch (error) {
        for (const { reject } of group) reject(error);
      }
    }
    this.#writing = false;
  }

  /** Tries until it knows that the changes have landed, so the view is never in doubt while the lease lasts. */
  async #write(changes: readonly CatalogChange[]): Promise<void> {
    const lease = this.#lease;
    const writes = changes.map(({ key, value }) => ({ key, value: value ?? null }));
    writes.push({ key: LAST_COMMIT_KEY, value: encodeRecord(lease.token) });
    const expect = [{ key: LAST_COMMIT_KEY, revision: this.#lastRevision }];
    while (!lease.lost.aborted) {
      try {
        const revision = (await this.#store.commit({ expect, writes, lease })) ?? (await this.#landedEarlier());
        invariant(revision > this.#lastRevision, "each commit to the catalog has a higher revision than the last");
        this.#lastRevision = revision;
        this.#view.apply(changes, revision);
        return;
      } catch (error) {
        if (!lease.lost.aborted) this.#node.log.warn({ err: error }, "could not write to the catalog; trying again");
        await this.#node.clock.sleep(RETRY_MS);
      }
    }
    throw leaseLost();
  }

  /** The revision of an attempt whose reply was lost. The record names the lease, since a successor writes it too. */
  async #landedEarlier(): Promise<number> {
    const record = await this.#store.get(LAST_COMMIT_KEY);
    if (!record?.value.equals(encodeRecord(this.#lease.token))) throw leaseLost();
    return record.revision;
  }
}
