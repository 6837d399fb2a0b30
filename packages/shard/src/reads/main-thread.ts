// Every read is first tried on the main thread, and moves to the pool once it shows that it is not short.
import type { Doc } from "@sherd/document";
import { Pacer, type PipelineHost, Postponed, type StretchLimit, ThreadShare } from "@sherd/query";
import type { StoreReader } from "@sherd/storage";
import { BLOCK_BYTES } from "./output.ts";
import type { Scan } from "./scan.ts";

const MAX_STAGES_MS = 8;
/** Of a pattern match or an operator that cannot be stopped once it has begun. */
const MAX_STEPS = 100_000;
/** What a read that must see all its documents may examine here; more would be wasted if it turns out long. */
const MAX_BLOCKING_KEYS = 2048;

/** A read leaves long before any limit. It has a share so that many together cannot fill a turn either. */
const UNLIMITED: StretchLimit = { processorMs: Number.POSITIVE_INFINITY };

class NotShort extends Error {}
const NOT_SHORT = new NotShort("the read needs a worker");

function leaveMainThread(): never {
  throw NOT_SHORT;
}

/** For one turn on the main thread: a `checkInterrupt` that sends away work which is, or is about to be, long. */
export function mainThreadGuard(): (steps?: number) => void {
  let endsAt = 0;
  let share: ThreadShare | undefined;
  return (steps = 0) => {
    const now = performance.now();
    endsAt ||= now + MAX_STAGES_MS;
    if (now >= endsAt || steps > MAX_STEPS) leaveMainThread();
    if (steps === 0) return;
    share ??= new ThreadShare();
    share.check(steps, UNLIMITED, true);
  };
}

/** Gives undefined for the error by which work leaves the main thread, and throws any other. */
export function unlessShort(error: unknown): undefined {
  if (error !== NOT_SHORT && !(error instanceof Postponed)) throw error;
  return undefined;
}

export function mainThreadHost(): PipelineHost {
  return { checkpoint: mainThreadGuard(), createSpillFile: leaveMainThread };
}

const NO_PAUSE: PipelineHost = { checkpoint: () => undefined };

/** Scans for one slice of time at most, and gives false if that was too little for a batch. */
export function scanBriefly(scan: Scan, reader: StoreReader, found: Doc[], wanted: number | undefined): boolean {
  const pacer = new Pacer(NO_PAUSE);
  const most = wanted ?? MAX_BLOCKING_KEYS;
  while (!scan.done && found.length < most && scan.foundBytes < BLOCK_BYTES) {
    if (!scan.read(reader, found, most, pacer)) return scan.done;
    if (wanted === undefined && scan.keysExamined >= MAX_BLOCKING_KEYS) break;
  }
  return true;
}
