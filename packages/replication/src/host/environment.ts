import { randomBytes } from "node:crypto";
import type { Clock } from "@sherd/runtime";

/** The size of what `randomId` gives. */
export const ID_BYTES = 8;

/** Time and chance. They are passed in so that the simulator can run the production code. */
export interface Environment {
  readonly clock: Clock;
  /** Uniform in [0, 1). */
  readonly random: () => number;
  /** Sixteen hexadecimal digits. */
  readonly randomId: () => string;
}

export function nodeEnvironment(clock: Clock): Environment {
  return { clock, random: () => Math.random(), randomId: () => randomBytes(ID_BYTES).toString("hex") };
}
