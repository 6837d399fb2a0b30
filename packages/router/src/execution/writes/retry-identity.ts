import { createHash } from "node:crypto";
import type { RetryIdentity } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";

const SESSION_BYTES = 16;

/** What shards know a client's session by. Two users may choose the same id, and must not meet. */
function storedSession(sessionId: Buffer, user: string | undefined): Buffer {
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
