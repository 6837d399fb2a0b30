import { createHash, randomBytes } from "node:crypto";
import type { RetryIdentity } from "@sherd/protocol";
import type { Operation } from "../commands/operation.ts";

const SESSION_BYTES = 16;

/** The last identities of the router's own sessions that no command is using. There are as many as have run at once. */
const idle: RetryIdentity[] = [];

/** That of a client's retryable write. Two users may choose the same session id, and must not meet. */
export function clientIdentity(
  { sessionId, txnNumber, connection }: Operation,
  isBatch: boolean,
): RetryIdentity | undefined {
  if (sessionId === undefined || txnNumber === undefined) return undefined;
  if (connection.user === undefined) return { session: sessionId, txnNumber, isBatch };
  const digest = createHash("sha256").update(sessionId).update(connection.user).digest();
  return { session: digest.subarray(0, SESSION_BYTES), txnNumber, isBatch };
}

/** Lets the router send any command again after a failover. Reusing sessions keeps a shard's retry records few. */
export function borrowIdentity(isBatch: boolean): RetryIdentity {
  const last = idle.pop();
  return { session: last?.session ?? randomBytes(SESSION_BYTES), txnNumber: (last?.txnNumber ?? 0n) + 1n, isBatch };
}

export function returnIdentity(identity: RetryIdentity): void {
  idle.push(identity);
}
