import { type ClusterTime, clusterTimeAt, TICKS_PER_SECOND } from "@sherd/protocol";

/** Hands out rising cluster times that stay close to wall time and ahead of every time it has seen. */
export class HybridClock {
  readonly #now: () => number;
  #latest: ClusterTime = 0;

  constructor(now: () => number) {
    this.#now = now;
  }

  observe(time: ClusterTime): void {
    if (time > this.#latest) this.#latest = time;
  }

  next(): ClusterTime {
    this.observe(clusterTimeAt(this.#now()));
    return ++this.#latest;
  }
}

export function wallTimeMs(time: ClusterTime): number {
  return Math.floor(time / TICKS_PER_SECOND) * 1000;
}
