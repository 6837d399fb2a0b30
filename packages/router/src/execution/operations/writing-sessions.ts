import { createHash, randomBytes } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import { type RetryIdentity, sessionIdAt, sessionName } from "@sherd/protocol";

export const SESSION_TIMEOUT_MINUTES = 30;
const MAX_WRITING_SESSIONS = 1_000_000;
const SESSION_BYTES = 16;
const PERIOD_MS = SESSION_TIMEOUT_MINUTES * 60_000;

const MAX_RECENTLY_HASHED = 10_000;

/** By `sessionName`. */
const recentlyHashed = new Map<string, { readonly user: string; readonly stored: Buffer }>();

/** What shards know a client's session by. Two users may choose the same id, and must not meet. */
export function storedSession(sessionId: Buffer, user: string | undefined): Buffer {
  if (user === undefined) return sessionId;
  const name = sessionName(sessionId);
  const known = recentlyHashed.get(name);
  if (known?.user === user) return known.stored;
  const stored = sessionIdAt(createHash("sha256").update(sessionId).update(user).digest(), 0);
  if (recentlyHashed.size >= MAX_RECENTLY_HASHED) recentlyHashed.clear();
  recentlyHashed.set(name, { user, stored });
  return stored;
}

/**
 * The sessions that may have retry records on the shards: those that wrote in this period or the one before. Ending a
 * session frees nothing here, since its records stay until they expire.
 */
export class WritingSessions {
  #recent = new Set<string>();
  #earlier = new Set<string>();
  #periodEndMs = 0;
  /** The last identities of the router's own sessions that no command is using: as many as have run at once. */
  readonly #idle: RetryIdentity[] = [];

  /** Counts a retryable write's session, and refuses a new one past the limit. */
  admit(user: string | undefined, sessionId: Buffer, nowMs: number): void {
    if (nowMs >= this.#periodEndMs) {
      this.#earlier = nowMs < this.#periodEndMs + PERIOD_MS ? this.#recent : new Set();
      this.#recent = new Set();
      this.#periodEndMs = nowMs + PERIOD_MS;
    }
    const name = sessionName(sessionId) + (user ?? "");
    if (this.#recent.has(name)) return;
    if (!this.#earlier.delete(name) && this.#recent.size + this.#earlier.size >= MAX_WRITING_SESSIONS) {
      throw new SherdError(
        Code.TooManyLogicalSessions,
        `${MAX_WRITING_SESSIONS} sessions have lately written through this router; reuse a session, or set retryWrites=false`,
      );
    }
    this.#recent.add(name);
  }

  /** Lets the router send any command again after a failover. Reusing sessions keeps a shard's retry records few. */
  borrow(isBatch: boolean): RetryIdentity {
    const last = this.#idle.pop();
    return { session: last?.session ?? randomBytes(SESSION_BYTES), txnNumber: (last?.txnNumber ?? 0n) + 1n, isBatch };
  }

  giveBack(identity: RetryIdentity): void {
    this.#idle.push(identity);
  }
}
