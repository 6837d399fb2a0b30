import type { CatalogChanges, CommittedWrite } from "./catalog-store.ts";

const KEPT_BYTES = 32 * 1024 * 1024;
const REPLY_BYTES = 2 * 1024 * 1024;
const CHANGE_OVERHEAD_BYTES = 128;

function changeBytes({ key, value }: CommittedWrite): number {
  return CHANGE_OVERHEAD_BYTES + key.length + (value?.length ?? 0);
}

/** The newest changes to the catalog, in memory, and those who wait for the next. */
export class ChangeHistory {
  /** Every change after this revision is held. */
  #baseRevision: number;
  #revision: number;
  #changes: CommittedWrite[] = [];
  #sizeBytes = 0;
  #closed = false;
  readonly #waiting = new Set<() => void>();

  constructor(revision: number) {
    this.#baseRevision = revision;
    this.#revision = revision;
  }

  get revision(): number {
    return this.#revision;
  }

  /** Takes whole commits, and with them everything up to `revision`. */
  add(changes: readonly CommittedWrite[], revision: number): void {
    for (const change of changes) {
      this.#changes.push(change);
      this.#sizeBytes += changeBytes(change);
    }
    this.#revision = revision;
    if (this.#sizeBytes > KEPT_BYTES) this.#dropOlderHalf();
    this.#wake();
  }

  /** Goes on from a revision whose history is unknown. */
  restart(revision: number): void {
    this.#baseRevision = revision;
    this.#revision = revision;
    this.#changes = [];
    this.#sizeBytes = 0;
    this.#wake();
  }

  async watch(revision: number, waitMs: number): Promise<CatalogChanges> {
    const deadline = Date.now() + waitMs;
    for (;;) {
      const found = this.#after(revision);
      const leftMs = deadline - Date.now();
      if (found.kind === "tooOld" || found.changes.length > 0 || leftMs <= 0 || this.#closed) return found;
      await this.nextChange(leftMs);
    }
  }

  /** Resolves at the next change, or after so long. */
  nextChange(waitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, waitMs);
      this.#waiting.add(wake);
    });
  }

  close(): void {
    this.#closed = true;
    this.#wake();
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

  #wake(): void {
    for (const wake of [...this.#waiting]) wake();
  }
}
