import { Code, SherdError } from "@sherd/document";

const MAX_WAITERS = 50_000;

interface Waiter {
  readonly what: string;
  readonly deadline: number;
  readonly isMet: () => boolean;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Callers that wait for the member to reach some state. They share its tick, and need no timer each. */
export class Waiters {
  readonly #now: () => number;
  #waiting: Waiter[] = [];
  #closedBy: Error | undefined;

  constructor(now: () => number) {
    this.#now = now;
  }

  /** Rejects with what `isMet` throws, or with MaxTimeMSExpired. */
  until(what: string, deadline: number, isMet: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#closedBy) throw this.#closedBy;
      if (isMet()) resolve();
      else if (this.#waiting.length < MAX_WAITERS) this.#waiting.push({ what, deadline, isMet, resolve, reject });
      else throw new SherdError(Code.TemporarilyUnavailable, "Too many operations wait for replication; try again");
    });
  }

  check(): void {
    if (this.#waiting.length === 0) return;
    const now = this.#now();
    this.#waiting = this.#waiting.filter(({ what, deadline, isMet, resolve, reject }) => {
      try {
        if (isMet()) resolve();
        else if (now < deadline) return true;
        else reject(new SherdError(Code.MaxTimeMSExpired, `The time ran out while waiting for ${what}`));
      } catch (error) {
        reject(error);
      }
      return false;
    });
  }

  close(reason: Error): void {
    this.#closedBy = reason;
    for (const waiter of this.#waiting.splice(0)) waiter.reject(reason);
  }
}
