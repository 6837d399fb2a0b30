import { getHeapStatistics } from "node:v8";
import { Code, SherdError } from "@sherd/document";
import { Budget, collectGarbage } from "@sherd/runtime";
import { releaseFreeMemory } from "./addon.ts";

/** How far garbage may take a worker beyond what it held after the last collection. */
const MAX_GARBAGE_BYTES = 32 * 1024 * 1024;
/** Most of a scan's garbage is pages that were just read. Freed this soon, their memory serves the next ones. */
const MAX_YOUNG_GARBAGE_BYTES = 8 * 1024 * 1024;
const READING_INTERVAL_MS = 5;
/** All that a job holds, whichever of its stages does. */
const MAX_LIVE_BYTES = 512 * 1024 * 1024;

function usedBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

/**
 * The budget of a task in a worker. Its pauses keep the worker's memory near what the task holds: V8 lets a heap grow
 * to four times that between collections, and never collects in a thread that waits for its next task.
 */
export class TaskBudget extends Budget {
  readonly #stop: Int32Array;
  #liveBytes = usedBytes();
  /** The least since the last collection of any kind. */
  #recentBytes = this.#liveBytes;
  #nextReadingMs = 0;
  #hasCollected = false;

  /** The pool sets `stop` when the task is killed or past its deadline. */
  constructor(stop: Int32Array) {
    super();
    this.#stop = stop;
  }

  override check(): void {
    if (Atomics.load(this.#stop, 0) !== 0) throw new SherdError(Code.Interrupted, "The operation was stopped");
  }

  override pause(): void {
    super.pause();
    const now = this.clock.monotonicMs();
    if (now < this.#nextReadingMs) return;
    this.#nextReadingMs = now + READING_INTERVAL_MS;
    const bytes = usedBytes();
    this.#liveBytes = Math.min(this.#liveBytes, bytes);
    this.#recentBytes = Math.min(this.#recentBytes, bytes);
    if (bytes - this.#liveBytes >= MAX_GARBAGE_BYTES) this.#collectAll();
    else if (bytes - this.#recentBytes >= MAX_YOUNG_GARBAGE_BYTES) {
      collectGarbage("young");
      this.#recentBytes = usedBytes();
    }
  }

  #collectAll(): void {
    collectGarbage();
    this.#liveBytes = this.#recentBytes = usedBytes();
    this.#hasCollected = true;
    if (this.#liveBytes <= MAX_LIVE_BYTES) return;
    throw new SherdError(
      Code.ExceededMemoryLimit,
      `the operation holds more than ${MAX_LIVE_BYTES} bytes; give it fewer stages or smaller documents`,
    );
  }

  /** Gives back what a large job has left behind. */
  finish(): void {
    if (!this.#hasCollected) return;
    // Buffers are freed in the background after a collection, and the next one waits for that.
    collectGarbage();
    collectGarbage();
    releaseFreeMemory();
  }
}
