/**
 * A call between nodes. Requests and replies are plain data: objects, arrays, numbers, bigints, strings, Buffers and
 * `Doc`s. Within one process they pass by reference, so neither side may change them.
 */
export interface Method<Request, Reply> {
  readonly name: string;
  /** Never set; it carries the types. */
  readonly signature?: (request: Request) => Reply;
}

export function defineMethod<Request, Reply>(name: string): Method<Request, Reply> {
  return { name };
}

/** `deadline` is the `Date.now()` of this node at which the caller stops waiting. A thrown `SherdError` reaches it whole. */
export type Handler<Request, Reply> = (request: Request, deadline: number) => Reply | Promise<Reply>;

/** One role's place on the network. */
export interface Network {
  /** Where other nodes reach this one: `host:port`, or `local:name` within one process. */
  readonly address: string;

  serve<Request, Reply>(method: Method<Request, Reply>, handler: Handler<Request, Reply>): void;

  /**
   * Calls to one address are handled in the order they were made. Besides the handler's errors it fails with
   * `HostUnreachable` if the request certainly was not sent, and with `NetworkTimeout` or `SocketException` if it may
   * have been handled.
   */
  call<Request, Reply>(
    address: string,
    method: Method<Request, Reply>,
    request: Request,
    deadline: number,
  ): Promise<Reply>;

  /** As `call` with no reply. It is dropped if the peer is out of reach or too much is waiting for it. */
  send<Request>(address: string, method: Method<Request, void>, request: Request): void;

  /**
   * Calls back when a node that was called turns connections down, as when its process has died. It is a hint: a node
   * that is lost in silence gives none, and the node may be serving others.
   */
  onRefusal?(listener: (address: string) => void): void;

  /** Every node that this one has called over a socket. */
  links?(): LinkReport[];
}

export interface LinkReport {
  readonly address: string;
  readonly state: "opening" | "open" | "closed";
  readonly pendingCalls: number;
  readonly timesOpened: number;
}

/** What nodes need of pino's logger. */
export type Logger = Record<"debug" | "info" | "warn" | "error", (fields: object, message: string) => void>;
