import type { CancelTimer, Clock } from "../clock.ts";
import type { SeededRandom } from "./seeded-random.ts";

interface Event {
  readonly at: number;
  /** Orders the events that are due at one moment. */
  readonly number: number;
  readonly process: Process | undefined;
  /** None once it is cancelled. */
  action: (() => void) | undefined;
}

const isBefore = (a: Event, b: Event): boolean => a.at < b.at || (a.at === b.at && a.number < b.number);

/** Simulated time, in milliseconds. Events due at the same moment run in the order in which they were added. */
export class Timeline {
  now = 0;
  /** The process whose event runs. The promise callbacks that follow from an event count as part of it. */
  running: Process | undefined;
  /** A binary heap. */
  readonly #events: Event[] = [];
  #added = 0;

  after(delayMs: number, action: () => void, process?: Process): CancelTimer {
    const event: Event = { at: this.now + Math.max(0, delayMs), number: this.#added++, process, action };
    const events = this.#events;
    let position = events.length;
    for (; position > 0 && isBefore(event, events[(position - 1) >> 1]); position = (position - 1) >> 1)
      events[position] = events[(position - 1) >> 1];
    events[position] = event;
    return () => {
      event.action = undefined;
    };
  }

  /** Runs the next event, and every promise callback that follows from it. */
  step(): Promise<void> {
    for (;;) {
      const event = this.#takeFirst();
      const { at, action, process: owner } = event;
      if (action === undefined || owner?.alive === false) continue;
      this.now = at;
      if (owner !== undefined && owner.pausedUntil > at) {
        this.after(Math.ceil(owner.pausedUntil - at), () => event.action?.(), owner);
        continue;
      }
      this.running = owner;
      action();
      // Called from a promise callback, nextTick comes once no such callback is left.
      return new Promise((resolve) => process.nextTick(resolve));
    }
  }

  #takeFirst(): Event {
    const events = this.#events;
    const [first, last] = [events[0], events.pop()];
    if (last === undefined) throw new Error("nothing is left to happen");
    if (first === last) return first;
    let position = 0;
    for (let child = 1; child < events.length; position = child, child = 2 * child + 1) {
      if (child + 1 < events.length && isBefore(events[child + 1], events[child])) child++;
      if (!isBefore(events[child], last)) break;
      events[position] = events[child];
    }
    events[position] = last;
    return first;
  }
}

/** One run of a node's process, and its clock. Nothing happens in it while it is paused, or ever again once it is killed. */
export class Process implements Clock {
  alive = true;
  pausedUntil = 0;
  readonly now: () => number;
  readonly #timeline: Timeline;
  readonly #random: SeededRandom;

  constructor(timeline: Timeline, random: SeededRandom, now: () => number) {
    this.#timeline = timeline;
    this.#random = random;
    this.now = now;
  }

  monotonicMs(): number {
    return this.#timeline.now;
  }

  after(delayMs: number, callback: () => void): CancelTimer {
    return this.#timeline.after(delayMs, callback, this);
  }

  every(intervalMs: number, callback: () => void): CancelTimer {
    const next = (): CancelTimer =>
      this.after(intervalMs * (0.9 + 0.2 * this.#random.fraction()), () => {
        cancel = next();
        callback();
      });
    let cancel = next();
    return () => cancel();
  }

  /** Deferred callbacks keep their order, as they do in Node. */
  defer(callback: () => void): void {
    this.after(0.1, callback);
  }

  atTurnEnd(callback: () => void): void {
    this.defer(callback);
  }

  sleep(delayMs: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => reject(signal?.reason);
      signal?.addEventListener("abort", abort);
      this.after(delayMs, () => {
        signal?.removeEventListener("abort", abort);
        resolve();
      });
    });
  }
}
