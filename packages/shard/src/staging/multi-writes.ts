import { Code, SherdError } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import { pause } from "@sherd/transport";
import { overlapsAny } from "../collections/owned-ranges.ts";

const POLL_MS = 2;

interface Extent {
  readonly collectionId: number;
  readonly ranges: readonly KeyRange[];
}

function anyOverlaps(extents: ReadonlySet<Extent>, collectionId: number, ranges: readonly KeyRange[]): boolean {
  for (const extent of extents) {
    if (extent.collectionId === collectionId && extent.ranges.some((range) => overlapsAny(range, ranges))) return true;
  }
  return false;
}

/** Keeps a range from leaving in the middle of a statement that changes many of its documents. */
export class MultiWrites {
  readonly #running = new Set<Extent>();
  readonly #barriers = new Set<Extent>();

  /**
   * Keeps new multi-document writes out of a range and waits for the running ones. They stay out until the returned
   * function is called, which is safe once the range is frozen. At the deadline it lets them in and fails.
   */
  async exclude(collectionId: number, range: KeyRange, deadline: number): Promise<() => void> {
    const barrier = { collectionId, ranges: [range] };
    const lift = (): void => void this.#barriers.delete(barrier);
    this.#barriers.add(barrier);
    while (anyOverlaps(this.#running, collectionId, barrier.ranges)) {
      if (Date.now() >= deadline) {
        lift();
        throw new SherdError(Code.LockTimeout, "a write of many documents is still running in the range");
      }
      await pause(POLL_MS);
    }
    return lift;
  }

  isExcluded(collectionId: number, ranges: readonly KeyRange[]): boolean {
    return anyOverlaps(this.#barriers, collectionId, ranges);
  }

  /** Counts a write as running until the returned function is called. */
  enter(collectionId: number, ranges: readonly KeyRange[]): () => void {
    const extent = { collectionId, ranges };
    this.#running.add(extent);
    return () => void this.#running.delete(extent);
  }
}
