import type { RetryIdentity } from "@sherd/protocol";
import type { Operation } from "../operations/operation.ts";
import { storedSession } from "../operations/writing-sessions.ts";

/** That of a client's retryable write. */
export function clientIdentity(
  { sessionId, txnNumber, connection }: Operation,
  isBatch: boolean,
): RetryIdentity | undefined {
  if (sessionId === undefined || txnNumber === undefined) return undefined;
  return { session: storedSession(sessionId, connection.user), txnNumber, isBatch };
}
