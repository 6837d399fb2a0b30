import { Code, SherdError } from "@sherd/document";
import { MAX_INTAKE_BYTES, SMALL_INTAKE_BYTES, SMALL_INTAKE_RESERVE_BYTES } from "./front-limits.ts";

/** Memory is the process's, so all connections and both fronts count together. */
let totalBytes = 0;

/** What one connection or request has sent of messages that are not whole yet. Its owner must end with `hold(0)`. */
export class Intake {
  #bytes = 0;

  /** Fails if it would grow while the router holds too much. Small messages have a reserve, so they go on passing. */
  hold(bytes: number): void {
    const addedBytes = bytes - this.#bytes;
    const allowedBytes = MAX_INTAKE_BYTES + (bytes <= SMALL_INTAKE_BYTES ? SMALL_INTAKE_RESERVE_BYTES : 0);
    if (addedBytes > 0 && totalBytes + addedBytes > allowedBytes) {
      throw new SherdError(
        Code.TemporarilyUnavailable,
        `this router already holds ${MAX_INTAKE_BYTES} bytes of half-sent messages; send this one again later`,
      );
    }
    totalBytes += addedBytes;
    this.#bytes = bytes;
  }
}
