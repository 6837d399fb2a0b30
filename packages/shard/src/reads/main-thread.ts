// Every read is first tried on the main thread, and moves to the pool once it shows that it is not short.
import type { PipelineHost } from "@sherd/query";
import { Budget, DEFAULT_LIMITS, GAVE_WAY, GaveWay } from "@sherd/runtime";

const TRIAL = { ...DEFAULT_LIMITS, trialMs: 10 };

/** For one try on the main thread. It sends away work which is, or is about to be, long. */
export function trialBudget(): Budget {
  return new Budget(Number.POSITIVE_INFINITY, TRIAL);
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
