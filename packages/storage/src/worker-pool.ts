import { availableParallelism } from "node:os";
import type { TransferListItem } from "node:worker_threads";
import { Code, SherdError, toSherdError } from "@sherd/document";
import type { Piscina } from "piscina";
import { outputOf, type TaskOutcome, type TaskRequest, type Tasks } from "./worker-tasks.ts";

export interface WorkerPoolOptions {
  /** A JavaScript file whose default export comes from `serveTasks`. */
  readonly workerFile: string;
  /** Default: one for each core, from 2 to 8. */
  readonly threads?: number;
  /** Tasks that may wait for a thread. Default 1024. */
  readonly maxWaiting?: number;
}

export interface RunOptions {
  /** Stops the task, which rejects at once with the signal's reason. */
  readonly signal?: AbortSignal;
  /** In epoch milliseconds. Stops the task, which rejects with MaxTimeMSExpired. */
  readonly deadline?: number;
  /** Parts of the input to hand over instead of copying, such as a MessagePort to stream results through. */
  readonly transfer?: readonly TransferListItem[];
  /** Whose task it is. One owner gets all threads but one, and half of the places to wait in. */
  readonly owner?: string;
}

/** How long a stopped task has to check its budget before its thread is ended. */
const STOP_GRACE_MS = 200;
const IDLE_THREAD_MS = 60_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

function shuttingDown(): SherdError {
  return new SherdError(Code.ShutdownInProgress, "The node is shutting down");
}

/**
 * Threads for long work, started when first needed. Inputs and outputs are cloned, and Buffers in them arrive as
 * Buffers. To read the store, a task takes a `StoreHandle` in its input and makes a `StoreReader` of it.
 */
export class WorkerPool<Table extends Tasks> {
  readonly threads: number;
  readonly #workerFile: string;
  readonly #maxTasks: number;
  /** For each task that waits or runs, the function that stops it. */
  readonly #stoppers = new Set<(reason: unknown) => void>();
  /**
   * For each task that waits, the function that starts it, and its owner. Piscina gets a task only when a thread is free for it: in its
   * own queue the task would wait for ever if the threads before it were ended.
   */
  readonly #waiting = new Map<() => void, string | undefined>();
  /** How many tasks each owner has running. */
  readonly #running = new Map<string | undefined, number>();
  #piscina: Promise<Piscina> | undefined;
  #closed = false;

  constructor({ workerFile, threads, maxWaiting = 1024 }: WorkerPoolOptions) {
    this.threads = threads ?? Math.min(Math.max(availableParallelism(), 2), 8);
    this.#workerFile = workerFile;
    this.#maxTasks = this.threads + maxWaiting;
  }

  /** Tasks that wait or run. */
  get load(): number {
    return this.#stoppers.size;
  }

  /** Rejects with the task's own error, code and details included, or with TemporarilyUnavailable if too many wait. */
  run<Name extends keyof Table & string>(
    name: Name,
    input: Parameters<Table[Name]>[0],
    { signal, deadline = Number.POSITIVE_INFINITY, transfer = [], owner }: RunOptions = {},
  ): Promise<Awaited<ReturnType<Table[Name]>>> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.#closed) throw shuttingDown();
      if (this.load >= this.#maxTasks || (owner !== undefined && this.#hasFilledItsQueue(owner))) {
        throw new SherdError(Code.TemporarilyUnavailable, "Too many long operations are waiting. Try again shortly");
      }
      const request: TaskRequest = { name, input, stop: new Int32Array(new SharedArrayBuffer(4)) };
      const endThread = new AbortController();
      let timer: NodeJS.Timeout | undefined;
      const finish = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", abort);
        this.#stoppers.delete(stop);
        this.#startWaiting();
      };
      const start = (): void => {
        this.#count(owner, 1);
        this.#dispatch(request, transfer, endThread.signal)
          .finally(() => {
            this.#count(owner, -1);
            finish();
          })
          .then(
            (output) => resolve(output as Awaited<ReturnType<Table[Name]>>),
            (error) => reject(toSherdError(error)),
          );
      };
      const stop = (reason: unknown): void => {
        if (Atomics.exchange(request.stop, 0, 1) !== 0) return;
        reject(reason);
        clearTimeout(timer);
        if (this.#waiting.delete(start)) finish();
        else timer = setTimeout(() => endThread.abort(), STOP_GRACE_MS);
      };
      const abort = (): void => stop(signal?.reason);
      const expire = (): void => stop(new SherdError(Code.MaxTimeMSExpired, "The operation ran past its time limit"));

      const leftMs = deadline - Date.now();
      if (leftMs <= MAX_TIMER_MS) timer = setTimeout(expire, Math.max(leftMs, 0));
      signal?.addEventListener("abort", abort);
      this.#stoppers.add(stop);
      this.#waiting.set(start, owner);
      this.#startWaiting();
    });
  }

  /** Stops every task and ends the threads. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const stop of this.#stoppers) stop(shuttingDown());
    await (await this.#piscina)?.destroy();
  }

  #count(owner: string | undefined, change: number): void {
    const count = (this.#running.get(owner) ?? 0) + change;
    if (count > 0) this.#running.set(owner, count);
    else this.#running.delete(owner);
  }

  #hasFilledItsQueue(owner: string): boolean {
    const places = (this.#maxTasks - this.threads) / 2;
    return (
      this.#waiting.size >= places && [...this.#waiting.values()].filter((each) => each === owner).length >= places
    );
  }

  /** A free thread goes to the owner with the fewest running, and to the oldest of that owner's tasks. */
  #startWaiting(): void {
    while (!this.#closed && this.load - this.#waiting.size < this.threads) {
      let [chosen, fewest]: [(() => void) | undefined, number] = [undefined, Number.POSITIVE_INFINITY];
      for (const [start, owner] of this.#waiting) {
        const running = this.#running.get(owner) ?? 0;
        const hasRoom = owner === undefined || running < Math.max(1, this.threads - 1);
        if (hasRoom && running < fewest) [chosen, fewest] = [start, running];
      }
      if (chosen === undefined) return;
      this.#waiting.delete(chosen);
      chosen();
    }
  }

  async #dispatch(request: TaskRequest, transfer: readonly TransferListItem[], signal: AbortSignal): Promise<unknown> {
    this.#piscina ??= import("piscina").then(
      ({ Piscina }) =>
        new Piscina({
          minThreads: 0,
          maxThreads: this.threads,
          idleTimeout: IDLE_THREAD_MS,
          recordTiming: false,
        }),
    );
    const piscina = await this.#piscina;
    // Named with each task, a file that does not load fails that task and not the thread.
    const options = { filename: this.#workerFile, signal, transferList: [...transfer] };
    const outcome: TaskOutcome = await piscina.run(request, options);
    return outputOf(outcome);
  }
}
