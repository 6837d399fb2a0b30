import { Code, SherdError } from "@sherd/document";

/** Waits without keeping the process alive. */
export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms).unref());
}

/** Gives up on `work` at `deadline`, a `Date.now()`. It sets a timer, so keep it off hot paths. */
export function withDeadline<T>(work: Promise<T>, deadline: number, waitingFor: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new SherdError(Code.ExceededTimeLimit, `timed out waiting for ${waitingFor}`)),
      Math.min(Math.max(0, deadline - Date.now()), 2 ** 31 - 1),
    );
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

interface Waiter<T> {
  readonly resolve: (value: T) => void;
  readonly reject: (error: Error) => void;
  readonly deadline: number;
}

const SWEEP_MS = 25;
/** A busy `Map` leaves a chain of old tables that keeps finished calls alive. A copy now and then cuts the chain. */
const RENEWAL_CALLS = 128;

/** Calls that await their replies, by id. One timer watches all their deadlines. */
export class PendingCalls<T> {
  #waiters = new Map<number, Waiter<T>>();
  readonly #timeoutError: (id: number) => Error;
  #lastId = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(timeoutError: (id: number) => Error) {
    this.#timeoutError = timeoutError;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** Gives the call's id, which is never 0. */
  add(resolve: (value: T) => void, reject: (error: Error) => void, deadline: number): number {
    this.#lastId = (this.#lastId % 0x3fff_ffff) + 1;
    if (this.#lastId % RENEWAL_CALLS === 0 && this.#waiters.size < RENEWAL_CALLS)
      this.#waiters = new Map(this.#waiters);
    this.#waiters.set(this.#lastId, { resolve, reject, deadline });
    // Sweeping after the poll phase lets replies that came during a stall be seen first.
    this.#timer ??= setInterval(() => setImmediate(() => this.#sweep()), SWEEP_MS);
    return this.#lastId;
  }

  resolve(id: number, value: T): void {
    this.#take(id)?.resolve(value);
  }

  reject(id: number, error: Error): void {
    this.#take(id)?.reject(error);
  }

  rejectAll(error: Error): void {
    for (const id of [...this.#waiters.keys()]) this.reject(id, error);
    this.#sweep();
  }

  #take(id: number): Waiter<T> | undefined {
    const waiter = this.#waiters.get(id);
    this.#waiters.delete(id);
    return waiter;
  }

  #sweep(): void {
    const now = Date.now();
    for (const [id, { deadline }] of this.#waiters) if (deadline <= now) this.reject(id, this.#timeoutError(id));
    if (this.#waiters.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
