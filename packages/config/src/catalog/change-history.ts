import { type Clock, invariant, Wakeups } from "@sherd/runtime";
import type { CatalogChanges, CommittedWrite } from "./catalog-store.ts";

const KEPT_BYTES = 32 * 1024 * 1024;
const REPLY_BYTES = 2 * 1024 * 1024;
const CHANGE_OVERHEAD_BYTES = 128;

function changeBytes({ key, value }: CommittedWrite): number {
  return CHANGE_OVERHEAD_BYTES + key.length + (value?.length ?? 0);
}

/** The newest changes to the catalog, in memory, and those who wait for the next. */
export class ChangeHistory {
  /** Woken by each change. */
  readonly changed: Wakeups;
  /** Every change after this revision is held. */
  #baseRevision: number;
  #revision: number;
  #changes: CommittedWrite[] = [];
  #sizeBytes = 0;
  #closed = false;
  readonly #clock: Clock;

  constructor(revision: number, clock: Clock) {
    this.#clock = clock;
    this.changed = new Wakeups(clock);
    this.#baseRevision = revision;
    this.#revision = revision;
  }

  get revision(): number {
    return this.#revision;
  }

  /** Takes whole commits, and with them everything up to `revision`. */
  add(changes: readonly CommittedWrite[], revision: number): void {
    invariant(revision >= this.#revision, "the catalog's revision never goes back");
    for (const change of changes) {
      this.#changes.push(change);
      this.#sizeBytes += changeBytes(change);
    }
    this.#revision = revision;
    if (this.#sizeBytes > KEPT_BYTES) this.#dropOlderHalf();
    this.changed.wakeAll();
  }

  /** Goes on from a revision whose history is unknown. */
  restart(revision: number): void {
    this.#baseRevision = revision;
    this.#revision = revision;
    this.#changes = [];
    this.#sizeBytes = 0;
    this.changed.wakeAll();
  }

  async watch(revision: number, waitMs: number): Promise<CatalogChanges> {
    const deadline = this.#clock.monotonicMs() + waitMs;
    for (;;) {
      const found = this.#after(revision);
      const leftMs = deadline - this.#clock.monotonicMs();
      if (found.kind === "tooOld" || found.changes.length > 0 || leftMs <= 0 || this.#closed) return found;
      await this.changed.next(leftMs);
    }
  }

  close(): void {
    this.#closed = true;
    this.changed.wakeAll();
  }

  #after(revision: number): CatalogChanges {
    if (revision < this.#baseRevision) return { kind: "tooOld" };
    const all = this.#changes;
    const start = all.findLastIndex((change) => change.revision <= revision) + 1;
    let end = start;
    for (let sizeBytes = 0; end < all.length; sizeBytes += changeBytes(all[end++])) {
      if (sizeBytes >= REPLY_BYTES && all[end].revision !== all[end - 1].revision) break;
    }
    const reached = end < all.length ? all[end - 1].revision : Math.max(revision, this.#revision);
    return { kind: "changes", changes: all.slice(start, end), revision: reached };
  }

  #dropOlderHalf(): void {
    this.#baseRevision = this.#changes[this.#changes.length >> 1].revision;
    this.#changes = this.#changes.filter((change) => change.revision > this.#baseRevision);
    this.#sizeBytes = this.#changes.reduce((sum, change) => sum + changeBytes(change), 0);
  }
}
