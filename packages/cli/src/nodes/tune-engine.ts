// V8's defaults suit a web page. These settings suit a server that runs the same code for many different commands.
import { AsyncResource } from "node:async_hooks";
import { getHeapStatistics, setFlagsFromString } from "node:v8";

/** Grown by the share below, this stays well within the 400 MB that a process may use beyond its cache. */
const SMALL_HEAP_BYTES = 64 * 1024 * 1024;
const SMALL_HEAP_GROWTH_PERCENT = 250;
const HEAP_CHECK_MS = 250;

/**
 * V8 collects the whole heap when that and its Buffers have grown by a share of what was live. A node's heap is small and
 * its pages and replies are Buffers, so that came after every 10 to 20 MB read. A large heap gets V8's own rule back.
 */
function growSmallHeapsFurther(): void {
  let percent = 0;
  const review = (): void => {
    const wanted = getHeapStatistics().used_heap_size < SMALL_HEAP_BYTES ? SMALL_HEAP_GROWTH_PERCENT : 0;
    if (wanted !== percent) setFlagsFromString(`--heap-growing-percent=${wanted}`);
    percent = wanted;
  };
  review();
  setInterval(review, HEAP_CHECK_MS).unref();
}

/**
 * Node 20 leaves a function that runs once in each command unoptimized for thousands of commands. Starting sooner takes
 * a tenth to a third off short commands in a node's first seconds. Later versions of V8 do not have the flag.
 */
function optimizeSooner(): void {
  if (process.versions.v8.startsWith("11.3.")) setFlagsFromString("--interrupt-budget=12000");
}

const keptAlive: object[] = [];

/**
 * Node calls `process.nextTick` for each read of a socket. Once a full collection has found no tick alive and freed the
 * hidden class of ticks, every later call goes through V8's runtime, at 1 to 2 µs. This object of the same class stays.
 */
function keepShapeOfTicks(): void {
  const symbols = Object.getOwnPropertySymbols(new AsyncResource("shape"));
  const [id, trigger] = ["async_id_symbol", "trigger_async_id_symbol"].map(
    (name) => symbols.find(({ description }) => description === name) ?? name,
  );
  keptAlive.push({ [id]: undefined, [trigger]: undefined, callback: keptAlive, args: undefined });
}

export function tuneEngine(): void {
  keepShapeOfTicks();
  // After one bulk load, V8 would make every write's objects in the old generation, where even dead ones keep young
  // ones alive. That tripled the time spent collecting garbage.
  setFlagsFromString("--no-allocation-site-pretenuring");
  growSmallHeapsFurther();
  // A function is compiled at its first call and learns its types from then on, so a new kind of query is fast sooner.
  setFlagsFromString("--always-sparkplug");
  setFlagsFromString("--no-lazy-feedback-allocation");
  optimizeSooner();
}
