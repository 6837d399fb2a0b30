// Roles are given their clocks, but libraries and state that belongs to the whole thread use Node's own time and chance.
// While a simulation runs those are simulated too, so that nothing can differ between two runs of a seed.
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import type { Timeline } from "@sherd/runtime/testing/timeline.ts";

export const EPOCH_MS = 1_800_000_000_000;
/** The thread's own state, such as its queue of costly work, never waits for a longer timer than this. */
const SHORT_TIMER_MS = 50;

/** Replaces time and chance, and gives the function that fires the short timers that are left and then puts them back. */
export function simulateAmbient(timeline: Timeline, random: SeededRandom): () => Promise<void> {
  const pending = new Set<object>();
  /** The thread's state outlives a simulated process, so a timer fires even if the process that set it is dead. */
  const timer = (callback: () => void, delayMs = 1, repeats = false) => {
    const owner = timeline.running;
    const fire = (): void => {
      pending.delete(handle);
      if (repeats && owner?.alive !== false) stop = timeline.after(delayMs, fire);
      timeline.running = owner;
      callback();
    };
    let stop = timeline.after(delayMs, fire);
    const handle = { unref: () => handle, cancel: () => [stop(), pending.delete(handle)] };
    if (delayMs <= SHORT_TIMER_MS) pending.add(handle);
    return handle;
  };
  const defer = (callback: () => void) => timer(callback, 0.1);
  const cancel = (handle?: { cancel(): void }) => handle?.cancel();
  const randomBytes = (length: number) => Buffer.from(Array.from({ length }, () => random.below(256)));
  const replacements = [
    [Date, { now: () => timeline.running?.now() ?? EPOCH_MS + Math.floor(timeline.now) }],
    [performance, { now: () => timeline.now }],
    [Math, { random: () => random.fraction() }],
    [
      crypto,
      {
        randomBytes,
        randomUUID: () => (random.id() + random.id()).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
      },
    ],
    [
      timers,
      {
        setTimeout: (delayMs, _, options) => timeline.running.sleep(delayMs, options?.signal),
        setImmediate: () => new Promise(defer),
      },
    ],
    [
      globalThis,
      {
        setTimeout: (callback, delayMs) => timer(callback, delayMs),
        setInterval: (callback, intervalMs) => timer(callback, intervalMs, true),
        setImmediate: defer,
        clearTimeout: cancel,
        clearInterval: cancel,
      },
    ],
  ];
  const originals = replacements.map(([target, members]) => Object.keys(members).map((name) => [name, target[name]]));
  for (const [target, members] of replacements) Object.assign(target, members);
  syncBuiltinESMExports();
  return async () => {
    while (pending.size > 0) await timeline.step();
    for (const [i, [target]] of replacements.entries()) Object.assign(target, Object.fromEntries(originals[i]));
    syncBuiltinESMExports();
  };
}
