import http2 from "node:http2";
import { Server as TlsServer } from "node:tls";
import { Code, SherdError } from "@sherd/document";
import type { Handler, LinkReport, Logger, Method, Network } from "@sherd/protocol";
import { isAddress, joinAddress } from "./addresses.ts";
import { HandlerTable } from "./handler-table.ts";
import { listen, NO_ANSWER, SESSION_OPTIONS, watchLiveness, widenWindow } from "./http2-session.ts";
import { IncomingLink } from "./incoming-link.ts";
import { LINK_PATH, NONCE_HEADER, OUR_VERSIONS, VERSIONS_HEADER, versionConflict } from "./link-messages.ts";
import { type LinkSecurity, OutgoingLink } from "./outgoing-link.ts";

export interface Http2NetworkOptions extends LinkSecurity {
  readonly log: Logger;
  /** Where to connect for a node whose own address does not work from here. */
  readonly routes?: ReadonlyMap<string, string>;
}

const RECONNECT_PAUSE_MS = 40;
const REFUSAL_LOG_INTERVAL_MS = 10_000;
const MAX_CONNECTIONS = 4096;

/** A node's links to other processes: one long HTTP/2 stream to each, opened when first needed. */
export class Http2Network implements Network {
  address = "";
  #options: Http2NetworkOptions;
  readonly #handlers = new HandlerTable();
  readonly #links = new Map<string, OutgoingLink>();
  /** The last reason that was logged for each address, so that an outage is logged once. */
  readonly #logged = new Map<string, string>();
  readonly #timesOpened = new Map<string, number>();
  readonly #incoming = new Set<IncomingLink>();
  readonly #refusalListeners: ((address: string) => void)[] = [];
  readonly #sessions = new Set<http2.ServerHttp2Session>();
  #server: http2.Http2Server | http2.Http2SecureServer | undefined;
  #refusalLoggedAt = 0;
  #closed = false;

  constructor(options: Http2NetworkOptions) {
    this.#options = options;
  }

  /** `advertisedHost` is the name by which others know this machine. */
  async listen(host: string, port: number, advertisedHost: string = host): Promise<void> {
    const { tls, log } = this.#options;
    const server = tls
      ? http2.createSecureServer({ ...SESSION_OPTIONS, ...tls, handshakeTimeout: 10_000 })
      : http2.createServer(SESSION_OPTIONS);
    this.#server = server;
    server.maxConnections = MAX_CONNECTIONS;
    server.on("session", (session: http2.ServerHttp2Session) => {
      this.#sessions.add(session);
      session.on("close", () => this.#sessions.delete(session));
      widenWindow(session);
      watchLiveness(session);
    });
    server.on("stream", (stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders) => {
      stream.on("error", (error) => log.debug({ reason: error.message }, "a link broke"));
      if (stream.destroyed || stream.closed) return;
      if (headers[":path"] === LINK_PATH && headers[":method"] === "POST" && headers[NONCE_HEADER] && !headers.origin) {
        const conflict = versionConflict(headers[VERSIONS_HEADER]);
        if (conflict === undefined) this.#accept(stream, headers);
        else this.#refuse(stream, conflict);
      } else {
        stream.respond({ ":status": 404 }, { endStream: true });
      }
    });
    const bound = await listen(server, host, port);
    this.address = joinAddress(advertisedHost, bound);
  }

  serve<Request, Reply>(method: Method<Request, Reply>, handler: Handler<Request, Reply>): void {
    this.#handlers.add(method, handler);
  }

  call<Request, Reply>(
    address: string,
    method: Method<Request, Reply>,
    request: Request,
    deadline: number,
  ): Promise<Reply> {
    const link = this.#linkTo(address);
    if (typeof link === "string") return Promise.reject(new SherdError(Code.HostUnreachable, `${address}: ${link}`));
    return link.call(method.name, request, deadline) as Promise<Reply>;
  }

  send<Request>(address: string, method: Method<Request, void>, request: Request): void {
    const link = this.#linkTo(address);
    if (typeof link !== "string") link.send(method.name, request);
  }

  onRefusal(listener: (address: string) => void): void {
    this.#refusalListeners.push(listener);
  }

  /** Calls this node's own handler, without a link. */
  async callSelf<Request, Reply>(method: Method<Request, Reply>, request: Request, deadline: number): Promise<Reply> {
    return this.#handlers.handle(method.name, request, deadline) as Reply;
  }

  /** Open links stay, except to nodes that have none of the new keys. The certificates serve new links. */
  useSecurity({ keys, tls }: LinkSecurity): void {
    // A slip in the key file would otherwise cut this node off from all others.
    if (!keys.some((key) => this.#options.keys.includes(key))) {
      throw new Error('the key file has none of the keys in use. List the old and the new one, each after "- "');
    }
    this.#options = { ...this.#options, keys, tls };
    if (tls && this.#server instanceof TlsServer) this.#server.setSecureContext(tls);
    for (const link of [...this.#links.values(), ...this.#incoming]) link.useKeys(keys);
  }

  links(): LinkReport[] {
    return [...this.#timesOpened].map(([address, timesOpened]) => {
      return { address, timesOpened, ...(this.#links.get(address)?.activity ?? { state: "closed", pendingCalls: 0 }) };
    });
  }

  close(): void {
    this.#closed = true;
    for (const link of this.#links.values()) link.close("this node is stopping");
    this.#server?.close();
    for (const session of this.#sessions) session.destroy();
  }

  #accept(stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders): void {
    const link = new IncomingLink(stream, headers, this.#options.keys, this.#handlers, this.#options.log);
    this.#incoming.add(link);
    stream.on("close", () => this.#incoming.delete(link));
  }

  /** A refused node tries again many times a second, so not every refusal is logged. */
  #refuse(stream: http2.ServerHttp2Stream, reason: string): void {
    const peer = stream.session?.socket.remoteAddress;
    stream.respond({ ":status": 409, [VERSIONS_HEADER]: OUR_VERSIONS }, { endStream: true });
    if (Date.now() - this.#refusalLoggedAt < REFUSAL_LOG_INTERVAL_MS) return;
    this.#refusalLoggedAt = Date.now();
    this.#options.log.warn({ peer, reason }, "refused a link from another node");
  }

  /** The link, or the reason why there is none for now. */
  #linkTo(address: string): OutgoingLink | string {
    const known = this.#links.get(address);
    if (known !== undefined) return known.closedFor ?? known;
    if (this.#closed) return "this node is stopping";
    const route = this.#options.routes?.get(address) ?? address;
    if (!isAddress(route)) return "this is no host:port";
    const link = new OutgoingLink(route, this.#options, (reason, wasOpen) => {
      setTimeout(() => {
        this.#links.delete(address);
        // A link may break while both ends live. Only a new one tells whether the other is gone.
        if (wasOpen && this.#refusalListeners.length > 0) this.#linkTo(address);
      }, RECONNECT_PAUSE_MS).unref();
      if (!wasOpen && !this.#closed && reason !== NO_ANSWER)
        for (const listener of this.#refusalListeners) listener(address);
      if (this.#closed || this.#logged.get(address) === reason) return;
      this.#logged.set(address, reason);
      this.#options.log[reason.includes("ECONNREFUSED") ? "debug" : "warn"](
        { peer: address, reason },
        "a node is out of reach",
      );
    });
    this.#links.set(address, link);
    this.#timesOpened.set(address, (this.#timesOpened.get(address) ?? 0) + 1);
    return link;
  }
}
