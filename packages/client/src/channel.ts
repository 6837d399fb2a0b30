import type { DeserializeOptions, Document } from "bson";
import { decodeReply } from "./decode.ts";
import { encodeCommand } from "./encode.ts";
import { checkReply } from "./error.ts";
import type { Routers } from "./routers.ts";
import { Session } from "./session.ts";

/** Further fields of the command, such as `maxTimeMS`, `writeConcern` or `$readPreference`. */
export interface CommandOptions extends Document {
  /** How long to wait for each reply. The server may go on working; `maxTimeMS` stops it. */
  timeoutMs?: number;
}

/** What may be done when the link breaks before the reply comes. */
export type Retry = "never" | "read" | "write";

/** What collections and cursors send their commands through. */
export interface Channel {
  /**
   * Adds fields to `command`, which must be the caller's to change, and keeps only its bytes. If it cannot be encoded, this
   * throws at once.
   */
  run(command: Document, retry: Retry, options: CommandOptions | undefined): Promise<Document>;
}

/** Turns commands into bytes and replies into objects or errors, and numbers writes so that each happens once. */
export class RouterChannel implements Channel {
  readonly #routers: Routers;
  readonly #timeoutMs: number;
  readonly #decoding: DeserializeOptions | undefined;
  readonly #idleSessions: Session[] = [];

  constructor(routers: Routers, timeoutMs: number, decoding: DeserializeOptions | undefined) {
    this.#routers = routers;
    this.#timeoutMs = timeoutMs;
    this.#decoding = decoding;
  }

  run(command: Document, retry: Retry, options: CommandOptions | undefined): Promise<Document> {
    for (const name in options) if (name !== "timeoutMs" && options[name] !== undefined) command[name] = options[name];
    const deadline = Date.now() + (options?.timeoutMs ?? this.#timeoutMs);
    const isNumbered = retry === "write" && command.lsid === undefined && command.txnNumber === undefined;
    const session = isNumbered ? (this.#idleSessions.pop() ?? new Session()) : undefined;
    const bytes = encodeCommand(command, session?.next());
    return new Promise((resolve, reject) => {
      const receive = (reply: Buffer): void => {
        if (session !== undefined) this.#idleSessions.push(session);
        try {
          resolve(checkReply(decodeReply(reply, this.#decoding)));
        } catch (error) {
          reject(error);
        }
      };
      this.#routers.send(bytes, retry === "read" || isNumbered, deadline, receive, reject);
    });
  }
}
