import { type DeserializeOptions, type Document, UUID } from "bson";
import { decodeReply } from "./decode.ts";
import { encodeCommand } from "./encode.ts";
import { checkReply } from "./error.ts";
import type { Routers } from "./routers.ts";

/** Further fields of the command, such as `maxTimeMS`, `writeConcern` or `$readPreference`. */
export interface CommandOptions extends Document {
  /** How long to wait for each reply. The server may go on working; `maxTimeMS` stops it. */
  timeoutMs?: number;
}

/** What may be done when the link breaks before the reply comes. */
export type Retry = "never" | "read" | "write";

interface Session {
  readonly lsid: Document;
  txnNumber: bigint;
}

/** Turns commands into bytes and replies into objects or errors, and numbers writes so that each happens once. */
export class Channel {
  readonly #routers: Routers;
  readonly #timeoutMs: number;
  readonly #decoding: DeserializeOptions | undefined;
  readonly #idleSessions: Session[] = [];

  constructor(routers: Routers, timeoutMs: number, decoding: DeserializeOptions | undefined) {
    this.#routers = routers;
    this.#timeoutMs = timeoutMs;
    this.#decoding = decoding;
  }

  /** Adds fields to `command`, which must be the caller's to change. */
  async run(command: Document, retry: Retry, options: CommandOptions | undefined): Promise<Document> {
    for (const name in options) if (name !== "timeoutMs" && options[name] !== undefined) command[name] = options[name];
    const deadline = Date.now() + (options?.timeoutMs ?? this.#timeoutMs);
    const session = retry === "write" && command.lsid === undefined ? this.#number(command) : undefined;
    const { resends } = this.#routers;
    const reply = await this.#routers.send(encodeCommand(command), retry === "read" || session !== undefined, deadline);
    // A copy that got no reply may yet run. Only the record of its session's last write is sure to follow the document.
    if (session !== undefined && this.#routers.resends === resends) this.#idleSessions.push(session);
    return checkReply(decodeReply(reply, this.#decoding));
  }

  #number(command: Document): Session {
    const session = this.#idleSessions.pop() ?? { lsid: { id: new UUID() }, txnNumber: 0n };
    command.lsid = session.lsid;
    command.txnNumber = ++session.txnNumber;
    return session;
  }
}
