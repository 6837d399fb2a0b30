import { isMainThread } from "node:worker_threads";
import { Code, SherdError } from "@sherd/document";
import { checkHeap } from "./heap.ts";
import { processorTimeMs } from "./thread-share.ts";

/** Spending this many steps brings on a look at the clock, and at whether the operation was killed. */
export const STEPS_PER_CHECK = 4096;
/** The main thread also answers other clients and keeps its replica set's leadership, so it can spare far less. */
const MAX_RUN_MS = isMainThread ? 500 : 20_000;
/** A run is watched by the wall clock for this long, and then by processor time, so that a paused process fails none. */
const UNTIMED_MS = 10;
const MAX_HELD_BYTES = 256 * 1024 * 1024;
const HEAP_READING_INTERVAL_MS = 2;

/**
 * Bounds the time and memory of a run: the synchronous work on one document, or one compilation. Nothing else
 * happens on the thread meanwhile, not even a `killOp`, so the bounds hold without any `maxTimeMS`.
 */
export class WorkMeter {
  readonly #checkInterrupt: ((steps: number) => void) | undefined;
  #steps = 0;
  #isRunning = false;
  /** Both are 0 until a check sets them, so that short runs read no clock. */
  #nextReadingMs = 0;
  #processorLimitMs = 0;
  #heldBytes = 0;
  /** 0 until the first check, so that short operations never read the heap, or fail for another's use of it. */
  #nextHeapReadingMs = 0;

  constructor(checkInterrupt: ((steps: number) => void) | undefined) {
    this.#checkInterrupt = checkInterrupt;
  }

  /** An estimate for the values that the run has made and still needs. */
  get heldBytes(): number {
    return this.#heldBytes;
  }

  /** A run inside another is part of it, and shares its bounds. */
  run<Input, Output>(work: (input: Input) => Output, input: Input): Output {
    if (this.#isRunning) return work(input);
    this.#isRunning = true;
    this.#nextReadingMs = 0;
    this.#processorLimitMs = 0;
    this.#heldBytes = 0;
    try {
      return work(input);
    } finally {
      this.#isRunning = false;
    }
  }

  hold(totalBytes: number): void {
    this.#heldBytes = totalBytes;
    if (totalBytes <= MAX_HELD_BYTES) return;
    throw new SherdError(
      Code.ExceededMemoryLimit,
      `The expressions for one document cannot hold more than ${MAX_HELD_BYTES} bytes at once`,
    );
  }

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps >= STEPS_PER_CHECK) this.#check();
  }

  #check(): void {
    const steps = this.#steps;
    this.#steps = 0;
    this.#checkInterrupt?.(steps);
    if (!this.#isRunning) return;
    const nowMs = performance.now();
    if (nowMs >= this.#nextHeapReadingMs) {
      if (this.#nextHeapReadingMs > 0) checkHeap();
      this.#nextHeapReadingMs = nowMs + HEAP_READING_INTERVAL_MS;
    }
    this.#nextReadingMs ||= nowMs + UNTIMED_MS;
    if (nowMs < this.#nextReadingMs) return;
    const processorMs = processorTimeMs();
    this.#processorLimitMs ||= processorMs + MAX_RUN_MS;
    this.#nextReadingMs = nowMs + this.#processorLimitMs - processorMs;
    if (processorMs < this.#processorLimitMs) return;
    throw new SherdError(
      Code.OperationFailed,
      `The work on one document ran for over ${MAX_RUN_MS} ms: make it simpler, or spread it over more documents`,
    );
  }
}
