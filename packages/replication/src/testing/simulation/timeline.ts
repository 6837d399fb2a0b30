interface Event {
  readonly at: number;
  readonly action: () => void;
}

/** Simulated time, in milliseconds. Events due at the same moment run in the order in which they were added. */
export class Timeline {
  now = 0;
  /** Latest first. There are only ever a few dozen. */
  readonly #events: Event[] = [];

  after(delayMs: number, action: () => void): void {
    const at = this.now + delayMs;
    let position = this.#events.length;
    while (position > 0 && this.#events[position - 1].at <= at) position--;
    this.#events.splice(position, 0, { at, action });
  }

  /** Runs the next event, and every promise callback that follows from it. */
  step(): Promise<void> {
    const event = this.#events.pop();
    if (!event) throw new Error("nothing is left to happen");
    this.now = event.at;
    event.action();
    // Called from a promise callback, nextTick comes once no such callback is left.
    return new Promise((resolve) => process.nextTick(resolve));
  }
}

/** One run of a member's process. Nothing happens in it while it is paused, or ever again once it is killed. */
export class Process {
  alive = true;
  pausedUntil = 0;
  readonly #timeline: Timeline;

  constructor(timeline: Timeline) {
    this.#timeline = timeline;
  }

  after(delayMs: number, action: () => void): void {
    this.#timeline.after(delayMs, () => {
      if (!this.alive) return;
      if (this.pausedUntil > this.#timeline.now) this.after(Math.ceil(this.pausedUntil - this.#timeline.now), action);
      else action();
    });
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }
}
