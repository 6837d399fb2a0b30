// What a client is told when a shard gives no answer.

import { Code, Doc, hasCode, SherdError } from "@sherd/document";
import type { Clock } from "@sherd/runtime";
import { type SetClient, SetUnavailableError } from "@sherd/transport";
import type { Operation } from "../operations/operation.ts";

/** However short `wtimeout` is, a router looks this long for a primary, which it may never have asked for before. */
const LEAST_SELECTION_MS = 200;
/** Lets the shard's own answer to `wtimeout`, or the certainty that nothing was sent, come first. */
const GRACE_MS = 150;

export function selectionTimeoutMs({ writeConcern }: Operation): number | undefined {
  return writeConcern.timeoutMs > 0 ? Math.max(writeConcern.timeoutMs, LEAST_SELECTION_MS) : undefined;
}

/** Stops waiting for a reply after `wtimeout`. A long request may be at work, so it goes on while the set has a primary. */
export function withinTimeout<Reply>(
  reply: Promise<Reply>,
  client: SetClient,
  timeoutMs: number,
  isLong: boolean,
  clock: Clock,
): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const expire = (): void => {
      if (isLong && client.hasPrimary) cancel = clock.after(GRACE_MS, expire);
      else
        reject(
          new SetUnavailableError(Code.WriteConcernTimeout, `${client.name} did not answer within wtimeout`, true),
        );
    };
    let cancel = clock.after(timeoutMs + GRACE_MS, expire);
    reply.then(resolve, reject).finally(() => cancel());
  });
}

export function unanswered(code: number, message: string, mayHaveLanded: boolean): SherdError {
  const errInfo = Doc.of({ wtimeout: code === Code.WriteConcernTimeout || undefined, mayHaveLanded });
  return new SherdError(
    code,
    `${message}; ${mayHaveLanded ? "the write may still take effect" : "nothing was written"}`,
    Doc.of({ errInfo }),
  );
}

/** Names the limit that ran out, if one did, and says in `errInfo` whether the write may have landed. */
export function explainSilence(operation: Operation, error: SetUnavailableError, mayHaveLanded: boolean): SherdError {
  if (operation.maxTimeMs > 0 && operation.router.clock.now() >= operation.deadline) {
    return unanswered(Code.MaxTimeMSExpired, `maxTimeMS ran out: ${error.message}`, mayHaveLanded);
  }
  const isLate =
    operation.writeConcern.timeoutMs > 0 &&
    hasCode(error, Code.FailedToSatisfyReadPreference, Code.WriteConcernTimeout);
  if (!isLate) return unanswered(error.code, error.message, mayHaveLanded);
  return unanswered(
    mayHaveLanded ? Code.WriteConcernTimeout : Code.FailedToSatisfyReadPreference,
    error.message,
    mayHaveLanded,
  );
}
