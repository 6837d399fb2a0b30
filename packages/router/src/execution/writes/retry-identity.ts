import { createHash, randomBytes } from "node:crypto";
import type { RetryIdentity } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";

const SESSION_BYTES = 16;

/** The last identities of the router's own sessions that no command is using. There are as many as have run at once. */
const idle: RetryIdentity[] = [];

/** What shards know a client's session by. Two users may choose the same id, and must not meet. */
export function storedSession(sessionId: Buffer, user: string | undefined): Buffer {
  if (user === undefined) return sessionId;
  return createHash("sha256").update(sessionId).update(user).digest().subarray(0, SESSION_BYTES);
}

/** That of a client's retryable write. */
export function clientIdentity(
  { sessionId, txnNumber, connection }: Operation,
  isBatch: boolean,
): RetryIdentity | undefined {
  if (sessionId === undefined || txnNumber === undefined) return undefined;
  return { session: storedSession(sessionId, connection.user), txnNumber, isBatch };
}

/** Lets the router send any command again after a failover. Reusing sessions keeps a shard's retry records few. */
export function borrowIdentity(isBatch: boolean): RetryIdentity {
  const last = idle.pop();
  return { session: last?.session ?? randomBytes(SESSION_BYTES), txnNumber: (last?.txnNumber ?? 0n) + 1n, isBatch };
}

export function returnIdentity(identity: RetryIdentity): void {
  idle.push(identity);
}
