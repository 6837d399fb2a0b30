import { setTimeout as sleep } from "node:timers/promises";
import { atTurnEnd } from "./turn-end.ts";

/** Node fires a timer that is set for longer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Stops a timer. Calling it again, or after the timer has fired, does nothing. */
export type CancelTimer = () => void;

/** A node's time and timers. Each role is given one, so that the simulator can run the production code. */
export interface Clock {
  /** Unix time in milliseconds, in which deadlines are given. It can jump, and it differs between nodes. */
  now(): number;
  /** Milliseconds since an arbitrary moment, for measuring durations. It never goes back. */
  monotonicMs(): number;
  /** Calls back once. The timer does not keep the process alive. */
  after(delayMs: number, callback: () => void): CancelTimer;
  /** Calls back at this interval, never catching up on missed calls. The timer does not keep the process alive. */
  every(intervalMs: number, callback: () => void): CancelTimer;
  /** Calls back after the input that is ready now has been handled. */
  defer(callback: () => void): void;
  /** As `defer`, for sending off what one turn has gathered. It need not let new input in first, so it is no way to pause. */
  atTurnEnd(callback: () => void): void;
  /** Rejects if `signal` is aborted first. A pause keeps the process alive, so give a long one a signal. */
  sleep(delayMs: number, signal?: AbortSignal): Promise<void>;
}

export const SYSTEM_CLOCK: Clock = {
  now: () => Date.now(),
  monotonicMs: () => performance.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, timerDelay(delayMs)).unref();
    return () => clearTimeout(timer);
  },
  every(intervalMs, callback) {
    const timer = setInterval(callback, timerDelay(intervalMs)).unref();
    return () => clearInterval(timer);
  },
  defer: (callback) => void setImmediate(callback),
  atTurnEnd,
  sleep: (delayMs, signal) => sleep(timerDelay(delayMs), undefined, { signal }),
};

function timerDelay(delayMs: number): number {
  return Math.min(Math.max(0, delayMs), MAX_TIMER_MS);
}
