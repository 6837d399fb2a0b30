import { Code, SherdError } from "@sherd/document";
import { databaseOf } from "@sherd/protocol";
import type { Clock } from "@sherd/runtime";

/** Names are namespaces or databases; a database covers its collections. A name with a space is free for other things. */
export interface Claim {
  readonly exclusive?: readonly string[];
  readonly shared?: readonly string[];
}

interface Entry {
  readonly claim: Claim;
  /** Set while it waits. */
  grant?: () => void;
}

const MAX_ENTRIES = 4096;

function overlap(some: readonly string[] = [], others: readonly string[] = []): boolean {
  return some.some((a) => others.some((b) => a === b || databaseOf(a) === b || databaseOf(b) === a));
}

function conflict(a: Claim, b: Claim): boolean {
  return overlap(a.exclusive, b.exclusive) || overlap(a.exclusive, b.shared) || overlap(a.shared, b.exclusive);
}

/** A claim is granted whole, once no earlier one conflicts with it. So nobody starves, and only nesting can deadlock. */
export class Locks {
  readonly #entries: Entry[] = [];
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Whether the claim would be granted at once. */
  isFree(claim: Claim): boolean {
    return !this.#entries.some((entry) => conflict(entry.claim, claim));
  }

  /** Takes its place in line before it returns. `deadline` bounds the wait, not the work. */
  async hold<T>(claim: Claim, deadline: number, work: () => Promise<T>): Promise<T> {
    if (this.#entries.length >= MAX_ENTRIES)
      throw new SherdError(Code.TemporarilyUnavailable, `${MAX_ENTRIES} catalog changes are waiting; try again`);
    const entry: Entry = { claim };
    const turn = this.isFree(claim) ? undefined : this.#turnOf(entry, deadline);
    this.#entries.push(entry);
    try {
      await turn;
      return await work();
    } finally {
      this.#release(entry);
    }
  }

  #turnOf(entry: Entry, deadline: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const names = [...(entry.claim.exclusive ?? []), ...(entry.claim.shared ?? [])].join(", ");
      const cancelTimer = this.#clock.after(deadline - this.#clock.now(), () =>
        reject(new SherdError(Code.ExceededTimeLimit, `timed out waiting for other work on ${names}`)),
      );
      entry.grant = () => {
        entry.grant = undefined;
        cancelTimer();
        resolve();
      };
    });
  }

  #release(released: Entry): void {
    const entries = this.#entries;
    entries.splice(entries.indexOf(released), 1);
    for (const entry of entries) {
      if (entry.grant === undefined) continue;
      const first = entries.find((other) => other === entry || conflict(other.claim, entry.claim));
      if (first === entry) entry.grant();
    }
  }
}
