import { Code, SherdError } from "@sherd/document";
import { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";

export type Random = SeededRandom;

export interface Target {
  /** Makes one input and tries it. It tells whether the input was accepted, and throws if it has found a fault. */
  attempt(random: Random): boolean | Promise<boolean>;
  /** Checks what the inputs have left behind. */
  finish?(): Promise<void>;
  close?(): Promise<void>;
}

export interface Tally {
  accepted: number;
  refused: number;
}

export interface Run {
  readonly seed: number;
  readonly inputs: number;
  readonly from?: number;
  /** Called before each input. */
  readonly onInput?: (position: number) => void;
}

/** Gives undefined for a refusal with a proper code. Any other error is a fault. */
export function unlessRefused<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof SherdError && error.code !== Code.InternalError) return undefined;
    throw error;
  }
}

/** Each input follows from the seed and its own position, so that one can be tried again alone. */
export async function fuzz(target: Target, { seed, inputs, from = 0, onInput }: Run): Promise<Tally> {
  const tally = { accepted: 0, refused: 0 };
  try {
    for (let position = from; position < from + inputs; position++) {
      onInput?.(position);
      try {
        const accepted = await target.attempt(new SeededRandom((Math.imul(seed, 0x9e3779b1) + position) | 0));
        tally[accepted ? "accepted" : "refused"]++;
      } catch (cause) {
        throw new Error(`repeat with --seed ${seed} --from ${position} --inputs 1: ${cause}`, { cause });
      }
    }
    await target.finish?.();
    return tally;
  } finally {
    await target.close?.();
  }
}
