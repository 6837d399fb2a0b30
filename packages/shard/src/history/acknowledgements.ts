import type { ClusterTime } from "@sherd/protocol";
import type { Replica } from "@sherd/replication";
import type { Clock } from "@sherd/runtime";

const SLOTS = 4096;
/** Commits within this long of each other share a slot. */
const SLOT_MS = 1;
/** A duration that another machine has measured is trusted this far. */
const RATE_TOLERANCE = 0.99;

/**
 * When this primary's latest entries were committed. A transaction must see what was acknowledged before it began, and
 * with this a shard can tell that a change came later than that, by a duration and not by anybody's time of day.
 */
export class Acknowledgements {
  readonly #replica: Replica;
  readonly #clock: Clock;
  // For each slot: when it began by either clock, since a suspended machine stops one and the other can be set back,
  // and the time of the last entry before it.
  readonly #monotonicMs = new Float64Array(SLOTS);
  readonly #wallMs = new Float64Array(SLOTS);
  readonly #timeBefore = new Float64Array(SLOTS);
  #count = 0;
  #lastTime: ClusterTime = 0;

  constructor(replica: Replica, clock: Clock) {
    this.#replica = replica;
    this.#clock = clock;
  }

  /** A new primary does not know when its predecessors acknowledged what it has. */
  forget(): void {
    this.#count = 0;
    this.#lastTime = this.#replica.appliedTime;
  }

  add(time: ClusterTime): void {
    const nowMs = this.#clock.monotonicMs();
    if (this.#count === 0 || nowMs - this.#monotonicMs[(this.#count - 1) % SLOTS] >= SLOT_MS) {
      const slot = this.#count++ % SLOTS;
      this.#monotonicMs[slot] = nowMs;
      this.#wallMs[slot] = this.#clock.now();
      this.#timeBefore[slot] = this.#lastTime;
    }
    this.#lastTime = time;
  }

  /** No change with a later time than this had been acknowledged `ageMs` ago. */
  latestTimeAgo(ageMs: number): ClusterTime {
    const [monotonicMs, wallMs] = [this.#clock.monotonicMs(), this.#clock.now()];
    let time = this.#lastTime;
    for (let count = this.#count; count > Math.max(0, this.#count - SLOTS); count--) {
      const slot = (count - 1) % SLOTS;
      // The time of day is in whole milliseconds.
      const slotAgeMs = Math.max(monotonicMs - this.#monotonicMs[slot], wallMs - this.#wallMs[slot] - 1);
      if (slotAgeMs >= ageMs * RATE_TOLERANCE) break;
      time = this.#timeBefore[slot];
    }
    return time;
  }
}
