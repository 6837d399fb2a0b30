import { codeName } from "@sherd/document";
import type { Document } from "bson";

/** A command failed, or no answer came. `code` is MongoDB's. */
export class SherdError extends Error {
  override readonly name = "SherdError";
  readonly code: number;
  readonly codeName: string;
  /** What the server said, such as `n`, `writeErrors` and `errInfo`. */
  readonly reply: Document | undefined;
  /** Set when no answer came: whether the command may have run all the same. */
  readonly mayHaveRun: boolean | undefined;

  constructor(code: number, message: string, { reply, mayHaveRun }: { reply?: Document; mayHaveRun?: boolean } = {}) {
    super(message);
    this.code = code;
    this.codeName = codeName(code);
    this.reply = reply;
    this.mayHaveRun = mayHaveRun;
  }
}

/** Gives the reply back, unless it tells of a failure. */
export function checkReply(reply: Document): Document {
  const failure = reply.ok ? (reply.writeErrors?.[0] ?? reply.writeConcernError) : reply;
  if (failure !== undefined) throw new SherdError(failure.code, failure.errmsg, { reply });
  return reply;
}
