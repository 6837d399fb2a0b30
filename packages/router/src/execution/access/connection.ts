import type { Doc } from "@sherd/document";
import type { Token } from "@sherd/protocol";

/** Work that has to hear when its client goes away. */
export interface DisconnectListener {
  onDisconnect(): void;
}

/** Who a command comes from: a wire connection, a stream of frames, or one HTTP request. */
export class Connection {
  readonly id: number;
  readonly remoteAddress: string;
  /** What the driver said of itself in its handshake. */
  client: Doc | undefined;
  /** `database.name` of the user who has logged in. Cursors and sessions belong to it. */
  user: string | undefined;
  /** Which user of that name it was, and the token with which it logged in, if any. */
  login: { readonly uuid: string; readonly token: Token | undefined } | undefined;
  /** It runs the steps of a command whose rights have been checked as a whole. */
  isTrusted = false;
  /** It runs the router's own background work, for no user. */
  isOwn = false;
  /** Whether replies within a session carry cluster times. */
  gossips = true;
  /** It came through a load balancer, so its client cannot reach this router on any other connection. */
  isLoadBalanced = false;
  closed = false;
  /** Breaks the socket or the stream, as a fault of the network would. */
  hangUp = (): void => this.close();
  readonly #listeners: DisconnectListener[] = [];

  static #lastId = 0;

  constructor(remoteAddress: string) {
    Connection.#lastId = (Connection.#lastId % 0x3fff_ffff) + 1;
    this.id = Connection.#lastId;
    this.remoteAddress = remoteAddress;
  }

  /** The same caller, for steps that it need not be allowed one by one, such as the temporary collection of `$out`. */
  trusted(): Connection {
    const { client, user, login, isOwn } = this;
    return Object.assign(new Connection(this.remoteAddress), { client, user, login, isOwn, isTrusted: true });
  }

  /** Tells the listener at once if the client has gone already. */
  watch(listener: DisconnectListener): void {
    if (this.closed) listener.onDisconnect();
    else this.#listeners.push(listener);
  }

  unwatch(listener: DisconnectListener): void {
    const at = this.#listeners.indexOf(listener);
    if (at < 0) return;
    const last = this.#listeners.pop() as DisconnectListener;
    if (last !== listener) this.#listeners[at] = last;
  }

  close(): void {
    this.closed = true;
    for (const listener of this.#listeners.splice(0)) listener.onDisconnect();
  }
}
