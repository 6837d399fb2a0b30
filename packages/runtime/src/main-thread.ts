// Costly work takes turns on the main thread, so that heartbeats and cheap commands pass between any two stretches of it.
//
// A stretch is evaluation without a pause. Once the stretches in one turn of the event loop add up to TURN_MS, the
// thread is busy, and work that has not begun joins a queue. A single stretch of that length is followed by a rest.
// The queue gives one stretch in each turn of the event loop, and none during a rest.
// This state belongs to the real thread, which all roles in a process share, so it goes by the system's clock.
import { SYSTEM_CLOCK } from "./clock.ts";

export const TURN_MS = 100;
/** A heartbeat takes two ticks of a replica set. A rest counts ticks too, since a starved process misses some. */
const REST_TICKS = 4;
const TICK_MS = 50;

const queue: (() => void)[] = [];
let spentInTurnMs = 0;
let isResting = false;
let isTurnEnding = false;
/** What runs now was let in from the queue, and is not sent back to it. */
let isServingQueue = false;

/** Whether work should wait for `nextInQueue`. Only work that is known to be costly waits out a rest. */
export function isBusy(isCostly: boolean): boolean {
  return !isServingQueue && (spentInTurnMs >= TURN_MS || (isCostly && isResting));
}

/** Resolves when those that asked earlier have had a stretch each. */
export function nextInQueue(): Promise<void> {
  endTurnSoon();
  return new Promise((resume) => queue.push(resume));
}

export function recordStretch(elapsedMs: number): void {
  spentInTurnMs += elapsedMs;
  endTurnSoon();
  if (elapsedMs < TURN_MS || isResting) return;
  isResting = true;
  let ticksLeft = REST_TICKS;
  const cancel = SYSTEM_CLOCK.every(TICK_MS, () => {
    if (--ticksLeft > 0) return;
    cancel();
    isResting = false;
    endTurnSoon();
  });
}

/** The work that the first callback lets in runs, as microtasks, before the second callback. */
function endTurnSoon(): void {
  if (isTurnEnding) return;
  isTurnEnding = true;
  SYSTEM_CLOCK.defer(() => {
    isServingQueue = !isResting;
    if (isServingQueue) queue.shift()?.();
  });
  SYSTEM_CLOCK.defer(() => {
    isServingQueue = isTurnEnding = false;
    spentInTurnMs = 0;
    if (queue.length > 0 && !isResting) endTurnSoon();
  });
}
