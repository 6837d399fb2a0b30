import { Code, SherdError } from "@sherd/document";
import type { Handler, Method } from "@sherd/protocol";

export class HandlerTable {
  readonly #handlers = new Map<string, Handler<never, unknown>>();

  add<Request, Reply>({ name }: Method<Request, Reply>, handler: Handler<Request, Reply>): void {
    if (this.#handlers.has(name)) throw new Error(`two handlers for ${name}`);
    this.#handlers.set(name, handler);
  }

  handle(name: string, request: unknown, deadline: number): unknown {
    const handler = this.#handlers.get(name);
    // A node listens before its role has opened, so callers take this as "try again".
    if (handler === undefined)
      throw new SherdError(Code.HostUnreachable, `the node is starting, or its role has no ${name}`);
    return handler(request as never, deadline);
  }
}
