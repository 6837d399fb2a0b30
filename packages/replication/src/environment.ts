import { randomBytes } from "node:crypto";
import { ID_BYTES } from "./log/segment-format.ts";

/** Time, chance and scheduling. They are passed in so that the simulator can run the production code. */
export interface Environment {
  readonly now: () => number;
  /** Uniform in [0, 1). */
  readonly random: () => number;
  /** Sixteen hexadecimal digits. */
  readonly randomId: () => string;
  /** Calls back after the input that is ready now has been handled. */
  readonly defer: (callback: () => void) => void;
  /** Calls back at this interval, never catching up on missed calls, until the returned function is called. */
  readonly repeat: (intervalMs: number, callback: () => void) => () => void;
}

export const NODE_ENVIRONMENT: Environment = {
  now: Date.now,
  random: Math.random,
  randomId: () => randomBytes(ID_BYTES).toString("hex"),
  defer: (callback) => void setImmediate(callback),
  repeat(intervalMs, callback) {
    const timer = setInterval(callback, intervalMs);
    return () => clearInterval(timer);
  },
};
