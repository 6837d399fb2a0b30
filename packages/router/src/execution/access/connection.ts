import type { Doc } from "@sherd/document";

/** Who a command comes from: a wire connection, a stream of frames, or one HTTP request. */
export class Connection {
  readonly id: number;
  readonly remoteAddress: string;
  /** What the driver said of itself in its handshake. */
  client: Doc | undefined;
  /** `database.name` of the user who has logged in. Cursors and sessions belong to it. */
  user: string | undefined;
  /** Which user of that name it was, and when its token ends. */
  login: { readonly uuid: string; readonly expiresMs: number | undefined } | undefined;
  /** Whether replies within a session carry cluster times. */
  gossips = true;
  closed = false;

  static #lastId = 0;

  constructor(remoteAddress: string) {
    Connection.#lastId = (Connection.#lastId % 0x3fff_ffff) + 1;
    this.id = Connection.#lastId;
    this.remoteAddress = remoteAddress;
  }
}
