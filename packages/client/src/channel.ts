import { Code } from "@sherd/document";
import { calculateObjectSize, type DeserializeOptions, type Document, deserialize, serialize, UUID } from "bson";
import { checkReply, SherdError } from "./error.ts";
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

/** As the official driver does it: `{_id: undefined}` must not become a filter that matches everything. */
const SERIALIZE = { ignoreUndefined: false };
/** The size of the buffer in which `bson` serializes. */
const MAX_COMMAND_BYTES = 17 * 1024 * 1024;

function encode(command: Document): Uint8Array {
  try {
    const bytes = serialize(command, SERIALIZE);
    if (bytes.length < MAX_COMMAND_BYTES) return bytes;
  } catch (error) {
    if (!(error instanceof RangeError) || calculateObjectSize(command, SERIALIZE) < MAX_COMMAND_BYTES) throw error;
  }
  throw new SherdError(Code.BSONObjectTooLarge, "the command is too large: a document has at most 16 MiB");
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
    const reply = await this.#routers.send(encode(command), retry === "read" || session !== undefined, deadline);
    // A copy that got no reply may yet run. Only the record of its session's last write is sure to follow the document.
    if (session !== undefined && this.#routers.resends === resends) this.#idleSessions.push(session);
    return checkReply(deserialize(reply, this.#decoding));
  }

  #number(command: Document): Session {
    const session = this.#idleSessions.pop() ?? { lsid: { id: new UUID() }, txnNumber: 0n };
    command.lsid = session.lsid;
    command.txnNumber = ++session.txnNumber;
    return session;
  }
}
