import { Code, SherdError } from "@sherd/document";
import { PendingTable } from "./pending-table.ts";

/** Node fires a timer that is set for longer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Gives up on `work` at `deadline`, a `Date.now()`. It sets a timer, so keep it off hot paths. */
export function withDeadline<T>(work: Promise<T>, deadline: number, waitingFor: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new SherdError(Code.ExceededTimeLimit, `timed out waiting for ${waitingFor}`)),
      Math.min(Math.max(0, deadline - Date.now()), MAX_TIMER_MS),
    );
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * It is no literal: once those of slow calls had lasted, V8 would make all in the old generation, where each keeps its
 * finished call alive until a full garbage collection.
 */
class Waiter<T> {
  readonly id: number;
  readonly resolve: (value: T) => void;
  readonly reject: (error: Error) => void;
  readonly deadline: number;

  constructor(id: number, resolve: (value: T) => void, reject: (error: Error) => void, deadline: number) {
    this.id = id;
    this.resolve = resolve;
    this.reject = reject;
    this.deadline = deadline;
  }
}

const SWEEP_MS = 25;

/** Calls that await their replies, by id. One timer watches all their deadlines. */
export class PendingCalls<T> {
  readonly #waiters = new PendingTable<Waiter<T>>();
  readonly #timeoutError: (id: number) => Error;
  #timer: NodeJS.Timeout | undefined;

  constructor(timeoutError: (id: number) => Error) {
    this.#timeoutError = timeoutError;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** Gives the call's id, which is never 0. */
  add(resolve: (value: T) => void, reject: (error: Error) => void, deadline: number): number {
    const id = this.#waiters.nextId();
    this.#waiters.add(new Waiter(id, resolve, reject, deadline));
    // Sweeping after the poll phase lets replies that came during a stall be seen first.
    this.#timer ??= setInterval(() => setImmediate(() => this.#sweep()), SWEEP_MS);
    return id;
  }

  resolve(id: number, value: T): void {
    this.#waiters.take(id)?.resolve(value);
  }

  reject(id: number, error: Error): void {
    this.#waiters.take(id)?.reject(error);
  }

  rejectAll(error: Error): void {
    for (const { id } of this.#waiters.filter(() => true)) this.reject(id, error);
    this.#sweep();
  }

  #sweep(): void {
    const now = Date.now();
    for (const { id } of this.#waiters.filter(({ deadline }) => deadline <= now))
      this.reject(id, this.#timeoutError(id));
    if (this.#waiters.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
