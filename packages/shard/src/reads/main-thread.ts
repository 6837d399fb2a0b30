// Every read is first tried on the main thread, and moves to the pool once it shows that it is not short.
import type { Doc } from "@sherd/document";
import type { PipelineHost } from "@sherd/query";
import { Budget, DEFAULT_LIMITS, GAVE_WAY, GaveWay } from "@sherd/runtime";
import type { StoreReader } from "@sherd/storage";
import { BLOCK_BYTES } from "./output.ts";
import type { Scan } from "./scan.ts";

const TRIAL = { ...DEFAULT_LIMITS, trialMs: 10 };
/** What a read that must see all its documents may examine here; more would be wasted if it turns out long. */
const MAX_BLOCKING_KEYS = 2048;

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

/** Scans for one slice of time at most, and gives false if that was too little for a batch. */
export function scanBriefly(scan: Scan, reader: StoreReader, found: Doc[], wanted: number | undefined): boolean {
  const most = wanted ?? MAX_BLOCKING_KEYS;
  while (!scan.done && found.length < most && scan.foundBytes < BLOCK_BYTES) {
    if (!scan.read(reader, found, most, scan.budget)) return scan.done;
    if (wanted === undefined && scan.keysExamined >= MAX_BLOCKING_KEYS) break;
  }
  return true;
}
