/** Handing a write to another thread and back costs about this much on a busy machine. */
const QUICK_MS = 0.6;
/** Lets a disk that is quick on average have its hiccups. */
const MAX_EXCESS_MS = 100;
/** A busy processor can make a quick disk look slow for a moment, so the first rest is short. Each next one is twice as long. */
const [LEAST_REST_MS, MOST_REST_MS] = [250, 10_000];
/** After this long without a rest, the next is short again. */
const TRUSTED_AFTER_MS = 2000;

/** Says whether a disk syncs so quickly that waiting for it is cheaper than using another thread. */
export class SyncPace {
  /** How much longer than quick ones the latest writes have taken together. */
  #excessMs = 0;
  #restUntilMs = 0;
  #restMs = 0;

  isQuick(nowMs: number): boolean {
    return nowMs >= this.#restUntilMs;
  }

  /** Takes in a write that the thread waited for. */
  note(startMs: number, endMs: number): void {
    this.#excessMs = Math.max(0, this.#excessMs + endMs - startMs - QUICK_MS);
    if (this.#excessMs <= MAX_EXCESS_MS) return;
    this.#excessMs = 0;
    const isRelapse = this.#restMs > 0 && startMs - this.#restUntilMs < TRUSTED_AFTER_MS;
    this.#restMs = isRelapse ? Math.min(2 * this.#restMs, MOST_REST_MS) : LEAST_REST_MS;
    this.#restUntilMs = endMs + this.#restMs;
  }
}
