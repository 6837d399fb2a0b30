import { Code, type Value } from "@sherd/document";
import type { WriteFailure } from "@sherd/protocol";

/** Past this many bytes of errors, the rest keep only their codes, so that a reply always fits in a message. */
const FULL_ERRORS_BYTES = 2 * 1024 * 1024;

/** Gives the fields of one reply's errors. */
export class ErrorFields {
  #bytes = 0;

  of({ code, message, details }: WriteFailure): [string, Value][] {
    const isFirst = this.#bytes === 0;
    this.#bytes += 1 + message.length + (details?.sizeBytes ?? 0);
    const isFull = isFirst || this.#bytes <= FULL_ERRORS_BYTES;
    return [["code", code], ["errmsg", isFull ? message : ""], ...((isFull && details?.entries()) || [])];
  }
}

/**
 * Whether the write concern's error says all there is to say of a statement. In a batch, the statements whose fate is
 * open are listed too, since an ordered one ends there.
 */
export function isOnlyUnconfirmed({ code }: WriteFailure, statementCount: number): boolean {
  return code === Code.WriteConcernTimeout && statementCount === 1;
}
