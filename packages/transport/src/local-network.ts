import { Code, SherdError } from "@sherd/document";
import type { Handler, Method, Network } from "@sherd/protocol";
import { PendingCalls } from "./deadlines.ts";
import { HandlerTable } from "./handler-table.ts";

/** Roles in one process, which call each other directly. */
export class LocalNetwork {
  readonly #nodes = new Map<string, HandlerTable>();
  readonly #pending = new PendingCalls<unknown>(() => new SherdError(Code.NetworkTimeout, "no reply in time"));

  /** Takes the address `local:name`, from whoever had it. */
  join(name: string): Network {
    const address = `local:${name}`;
    const handlers = new HandlerTable();
    this.#nodes.set(address, handlers);
    return {
      address,
      serve: <Request, Reply>(method: Method<Request, Reply>, handler: Handler<Request, Reply>) =>
        handlers.add(method, handler),
      call: (to, method, request, deadline) => this.#call(to, method.name, request, deadline) as Promise<never>,
      send: (to, method, request) => {
        // The sender may be in the middle of changing its own state.
        setImmediate(() => this.#call(to, method.name, request, Date.now() + 10_000).catch(() => undefined));
      },
    };
  }

  leave(name: string): void {
    this.#nodes.delete(`local:${name}`);
  }

  #call(address: string, method: string, request: unknown, deadline: number): Promise<unknown> {
    let reply: unknown;
    try {
      const handlers = this.#nodes.get(address);
      if (handlers === undefined) throw new SherdError(Code.HostUnreachable, `${address} is not in this process`);
      reply = handlers.handle(method, request, deadline);
    } catch (error) {
      return Promise.reject(error);
    }
    if (!(reply instanceof Promise)) return Promise.resolve(reply);
    return new Promise((resolve, reject) => {
      const id = this.#pending.add(resolve, reject, deadline);
      reply.then(
        (value) => this.#pending.resolve(id, value),
        (error) => this.#pending.reject(id, error),
      );
    });
  }
}
