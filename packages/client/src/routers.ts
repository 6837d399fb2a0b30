import { setTimeout as sleep } from "node:timers/promises";
import { Code } from "@sherd/document";
import { withDeadline } from "@sherd/transport";
import { SherdError } from "./error.ts";
import { type Endpoint, type Fail, Link, type Receive } from "./link.ts";

const RECONNECT_PAUSE_MS = 50;

/** Sends commands to one of several routers, and moves on to the next when its link breaks. */
export class Routers {
  readonly #endpoints: readonly Endpoint[];
  readonly #reconnectTimeoutMs: number;
  #current = 0;
  #link: Link | undefined;
  #connecting: Promise<void> | undefined;
  #closed = false;

  constructor(endpoints: readonly Endpoint[], reconnectTimeoutMs: number) {
    this.#endpoints = endpoints;
    this.#reconnectTimeoutMs = reconnectTimeoutMs;
  }

  /** Tries every router in turn, and again until `patienceMs` have passed. */
  connect(patienceMs: number): Promise<void> {
    if (this.#link?.isOpen) return Promise.resolve();
    this.#connecting ??= this.#search(Date.now() + patienceMs).finally(() => {
      this.#connecting = undefined;
    });
    return this.#connecting;
  }

  /** A `repeatable` command has the same effect however often it runs, so it is sent again after a break. */
  send(command: Uint8Array, repeatable: boolean, deadline: number, receive: Receive, fail: Fail): void {
    const persist = (failure?: Error): void =>
      void this.#sendWhenConnected(command, repeatable, deadline, failure as SherdError | undefined).then(
        receive,
        fail,
      );
    if (this.#link?.isOpen) this.#link.send(command, deadline, receive, repeatable ? persist : fail);
    else persist();
  }

  close(): void {
    this.#closed = true;
    this.#link?.close("the client was closed");
  }

  async #sendWhenConnected(
    command: Uint8Array,
    repeatable: boolean,
    deadline: number,
    firstFailure: SherdError | undefined,
  ): Promise<Buffer> {
    for (let failure = firstFailure; ; ) {
      if (failure !== undefined && !(repeatable && failure.code === Code.SocketException)) throw failure;
      try {
        while (!this.#link?.isOpen) await withDeadline(this.connect(this.#reconnectTimeoutMs), deadline, "a router");
      } catch (error) {
        const { code, message, reply } = error as SherdError;
        throw new SherdError(code, message, { reply, mayHaveRun: failure !== undefined });
      }
      const link = this.#link;
      try {
        return await new Promise((receive, fail) => link.send(command, deadline, receive, fail));
      } catch (error) {
        const { code, message, mayHaveRun } = error as SherdError;
        failure = new SherdError(code, message, { mayHaveRun: mayHaveRun || failure !== undefined });
      }
    }
  }

  async #search(giveUpAt: number): Promise<void> {
    for (let tried = 1; !this.#closed; tried++) {
      if (this.#link !== undefined) this.#current = (this.#current + 1) % this.#endpoints.length;
      this.#link = new Link(this.#endpoints[this.#current]);
      try {
        return await this.#link.opened;
      } catch (error) {
        const roundIsOver = tried % this.#endpoints.length === 0;
        // A router that answers with a refusal, such as a wrong password, will not change its mind.
        if ((error as SherdError).reply !== undefined || (roundIsOver && Date.now() >= giveUpAt)) throw error;
        if (roundIsOver) await sleep(RECONNECT_PAUSE_MS);
      }
    }
    throw new SherdError(Code.IllegalOperation, "the client was closed", { mayHaveRun: false });
  }
}
