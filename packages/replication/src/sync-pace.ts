/** Handing a write to another thread and back costs about this much on a busy machine. */
const QUICK_MS = 0.5;
/** One hiccup must not outweigh many quick writes. */
const MOST_COUNTED_MS = 4 * QUICK_MS;
const SMOOTHING = 16;
/** A slow disk holds the thread for at most one part in this many of the time. */
const REST_FACTOR = 100;

/** Says whether a disk syncs so quickly that waiting for it is cheaper than using another thread. */
export class SyncPace {
  #typicalMs = QUICK_MS;
  #restUntilMs = 0;

  isQuick(nowMs: number): boolean {
    return nowMs >= this.#restUntilMs;
  }

  /** Takes in a write that the thread waited for. */
  note(startMs: number, endMs: number): void {
    const elapsedMs = endMs - startMs;
    this.#typicalMs += (Math.min(elapsedMs, MOST_COUNTED_MS) - this.#typicalMs) / SMOOTHING;
    if (this.#typicalMs <= QUICK_MS) return;
    this.#typicalMs = QUICK_MS;
    this.#restUntilMs = endMs + REST_FACTOR * elapsedMs;
  }
}
