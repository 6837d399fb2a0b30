import { Code, Doc, ObjectId, SherdError } from "@sherd/document";
import type { Clock } from "@sherd/runtime";
import type { Connection, DisconnectListener } from "../access/connection.ts";

/** What drivers' monitors watch. A router changes once in its life: when it begins to drain. */
export class Topology {
  readonly processId = ObjectId.generate();
  /** Commands are still served, but `hello` fails, which sends drivers to other routers. */
  isDraining = false;
  readonly #clock: Clock;
  readonly #waits = new Set<DisconnectListener>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get counter(): bigint {
    return this.isDraining ? 1n : 0n;
  }

  /** The `topologyVersion` of replies. */
  get version(): Doc {
    return Doc.of({ processId: this.processId, counter: this.counter });
  }

  /** Resolves when the router begins to drain, the client goes away or the time is up. */
  nextChange(connection: Connection, limitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        cancelTimer();
        this.#waits.delete(wait);
        connection.unwatch(wait);
        resolve();
      };
      const [wait, cancelTimer] = [{ onDisconnect: end }, this.#clock.after(limitMs, end)];
      this.#waits.add(wait);
      connection.watch(wait);
    });
  }

  drain(): void {
    this.isDraining = true;
    for (const wait of this.#waits) wait.onDisconnect();
  }

  /** Drivers take this to mean that they should choose another router. */
  shutdownError(): SherdError {
    const details = Doc.of({ topologyVersion: this.version });
    return new SherdError(Code.ShutdownInProgress, "this router is shutting down; use another", details);
  }
}
