import { Code, SherdError } from "@sherd/document";
import type { Connection } from "./connection.ts";

const WINDOW_MS = 60_000;
const MAX_FAILURES_PER_USER = 20;
const MAX_FAILURES_PER_ADDRESS = 200;
const MAX_COUNTERS = 50_000;

/** Slows guessing down. It counts by the client's address, so nobody can lock out a user who connects from elsewhere. */
export class LoginThrottle {
  /** Oldest first. */
  readonly #counters = new Map<string, { failures: number; readonly endsMs: number }>();

  /** Call it before looking at the credentials: a refusal must not tell whether they were right. */
  check(connection: Connection, user: string): void {
    if (this.#counters.size === 0) return;
    const now = Date.now();
    for (const [key, { endsMs }] of this.#counters) {
      if (endsMs > now) break;
      this.#counters.delete(key);
    }
    for (const [key, most] of keysOf(connection, user)) {
      const counter = this.#counters.get(key);
      if (counter === undefined || counter.failures < most) continue;
      const message = `too many failed logins; try again in ${Math.ceil((counter.endsMs - now) / 1000)} s`;
      throw new SherdError(Code.IngressRequestRateLimitExceeded, message);
    }
  }

  recordFailure(connection: Connection, user: string): void {
    for (const [key] of keysOf(connection, user)) {
      const counter = this.#counters.get(key) ?? { failures: 0, endsMs: Date.now() + WINDOW_MS };
      counter.failures++;
      this.#counters.set(key, counter);
      if (this.#counters.size > MAX_COUNTERS) this.#counters.delete(this.#counters.keys().next().value as string);
    }
  }
}

function keysOf({ remoteAddress }: Connection, user: string): [string, number][] {
  const host = remoteAddress.slice(0, remoteAddress.lastIndexOf(":"));
  return [
    [host, MAX_FAILURES_PER_ADDRESS],
    [`${host} ${user.slice(0, 400)}`, MAX_FAILURES_PER_USER],
  ];
}
