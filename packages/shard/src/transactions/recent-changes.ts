import type { ClusterTime } from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import type { ChangeListener } from "../staging/documents.ts";

/** A generation ends at the first size if no transaction needs the one before it, which keeps it in the processor's cache. */
const [LEAST_GENERATION_KEYS, MOST_GENERATION_KEYS] = [1024, 100_000];

type Stamp = { readonly time: ClusterTime };

/**
 * When each document last changed, so that a transaction finds a conflict in one look-up. It is kept only while the
 * primary has transactions, so other workloads pay nothing for it.
 */
export class RecentChanges {
  /** The changes being staged take effect at this time, and not with their entry. */
  commitStamp: Stamp | undefined;
  readonly #shard: Pick<Shard, "staging" | "documents">;
  #current = new Map<string, Stamp>();
  #previous = new Map<string, Stamp>();
  /** The entry of the last change in `#previous`. */
  #previousEnd: Stamp = { time: 0 };
  #floor: Stamp = { time: 0 };

  #nextReviewKeys = LEAST_GENERATION_KEYS;
  readonly #oldestNeeded: () => ClusterTime;

  /** No open or future transaction asks for changes up to `oldestNeeded`. */
  constructor(shard: Pick<Shard, "staging" | "documents">, oldestNeeded: () => ClusterTime) {
    this.#shard = shard;
    this.#oldestNeeded = oldestNeeded;
  }

  /** It has the changes of every entry after this time. That is infinite while the entry in question is in flight. */
  get floor(): ClusterTime {
    return this.#floor.time;
  }

  start(): void {
    const { documents, staging } = this.#shard;
    if (documents.afterChange.has(this.#note)) return;
    documents.afterChange.add(this.#note);
    this.#floor = staging.latestStamp;
    this.#previousEnd = this.#floor;
  }

  stop(): void {
    this.#shard.documents.afterChange.delete(this.#note);
    this.#current.clear();
    this.#previous.clear();
  }

  /** `name` is a document's key as Latin-1. */
  hasChangedAfter(name: string, time: ClusterTime): boolean {
    return ((this.#current.get(name) ?? this.#previous.get(name))?.time ?? 0) > time;
  }

  readonly #note: ChangeListener = ({ key }, origin) => {
    if (origin === "copy") return;
    const stamp = this.#shard.staging.latestStamp;
    this.#current.set(key.toString("latin1"), this.commitStamp ?? stamp);
    if (this.#current.size < this.#nextReviewKeys) return;
    if (this.#current.size < MOST_GENERATION_KEYS && this.#previousEnd.time > this.#oldestNeeded()) {
      this.#nextReviewKeys = Math.min(2 * this.#current.size, MOST_GENERATION_KEYS);
      return;
    }
    this.#nextReviewKeys = LEAST_GENERATION_KEYS;
    [this.#floor, this.#previousEnd] = [this.#previousEnd, stamp];
    [this.#previous, this.#current] = [this.#current, new Map()];
  };
}
