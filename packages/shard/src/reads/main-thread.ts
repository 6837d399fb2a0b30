// Every read is first tried on the main thread, and moves to the pool once it shows that it is not short.
import type { PipelineHost } from "@sherd/query";
import { Budget, GAVE_WAY, GaveWay } from "@sherd/runtime";

const TRIAL = { sliceMs: 8, trialMs: 12 };
/** A worker would first have to plan, search and compile again, which only pays for more work than these slices hold. */
const MAX_FURTHER_SLICES = 3;

/** The one trial that may go on in further slices. Others that need them go to the pool, and so to other cores. */
let lingering: Trial | undefined;

/** The budget of one try on the main thread. It sends away work which is, or is about to be, long. */
export class Trial extends Budget {
  #slicesLeft = 0;

  constructor() {
    super(Number.POSITIVE_INFINITY, TRIAL);
  }

  /** Runs work that awaits each `pause`. Once its slice is over, it may let others run and go on. */
  async inSlices<T>(work: () => Promise<T>): Promise<T> {
    this.#slicesLeft = MAX_FURTHER_SLICES;
    try {
      return await work();
    } finally {
      if (lingering === this) lingering = undefined;
    }
  }

  override pause(): Promise<void> | void {
    if (this.#slicesLeft === 0 || !this.isSliceOver || (lingering ?? this) !== this) return super.pause();
    lingering = this;
    this.#slicesLeft--;
    return this.turn();
  }
}

/** Gives undefined for the error by which work leaves the main thread, and throws any other. */
export function unlessShort(error: unknown): undefined {
  if (!(error instanceof GaveWay)) throw error;
  return undefined;
}

export function mainThreadHost(budget: Budget): PipelineHost {
  return { budget, createSpillFile: leaveMainThread };
}

function leaveMainThread(): never {
  throw GAVE_WAY;
}
