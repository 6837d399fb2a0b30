import { Code, SherdError, toSherdError } from "@sherd/document";
import type { Network } from "@sherd/protocol";
import type { SeededRandom } from "@sherd/runtime/testing/seeded-random.ts";
import type { Process, Timeline } from "@sherd/runtime/testing/timeline.ts";

/** A cut link either refuses connections, or falls silent and delivers everything once it is healed, as TCP does. */
export type Cut = "refused" | "silent";

interface Endpoint {
  readonly process: Process;
  readonly handlers: Map<string, (request: unknown, deadline: number) => unknown>;
}

/** The way from one address to another. It keeps the order of its messages. */
class Link {
  cut: Cut | undefined;
  /** When the last message arrives. */
  busyUntil = 0;
  readonly held: (() => void)[] = [];
  /** The calls that went this way and await their replies. */
  readonly calls = new Set<(error: Error) => void>();

  reset(): void {
    for (const fail of this.calls) fail(new SherdError(Code.SocketException, "the connection was lost"));
  }
}

/** A `Network` for each simulated process. Messages pass by reference, as within one process. */
export class SimulatedNetwork {
  /** The share of messages that take many times as long as usual. */
  lateness = 0;
  readonly #timeline: Timeline;
  readonly #random: SeededRandom;
  readonly #onBug: (error: unknown) => void;
  readonly #endpoints = new Map<string, Endpoint>();
  /** By sender and then by receiver. */
  readonly #links = new Map<string, Map<string, Link>>();

  constructor(timeline: Timeline, random: SeededRandom, onBug: (error: unknown) => void) {
    this.#timeline = timeline;
    this.#random = random;
    this.#onBug = onBug;
  }

  join(address: string, process: Process): Network {
    const handlers = new Map();
    this.#endpoints.set(address, { process, handlers });
    return {
      address,
      serve: ({ name }, handler) => void handlers.set(name, handler),
      call: (to, { name }, request, deadline) => this.#call(address, process, to, name, request, deadline),
      send: (to, { name }, request) => {
        const [link, target] = [this.#link(address, to), this.#endpoints.get(to)];
        if (!process.alive || target === undefined || link.cut !== undefined) return;
        this.#carry(link, target.process, () => target.handlers.get(name)?.(request, target.process.now() + 10_000));
      },
    };
  }

  /** What the dead process has sent already may still arrive. */
  leave(address: string): void {
    this.#endpoints.delete(address);
    for (const links of this.#links.values()) links.get(address)?.reset();
  }

  cut(from: string, to: string, cut: Cut): void {
    this.#link(from, to).cut = cut;
    if (cut === "refused") for (const link of [this.#link(from, to), this.#link(to, from)]) link.reset();
  }

  heal(): void {
    for (const links of this.#links.values()) {
      for (const link of links.values()) {
        link.cut = undefined;
        for (const resume of link.held.splice(0)) resume();
      }
    }
  }

  #call(from: string, caller: Process, to: string, method: string, request: unknown, deadline: number): Promise<never> {
    return new Promise((resolve, reject) => {
      if (!caller.alive) return;
      const [there, back, target] = [this.#link(from, to), this.#link(to, from), this.#endpoints.get(to)];
      if (target === undefined || there.cut === "refused" || back.cut === "refused")
        return void caller.after(2, () => reject(new SherdError(Code.HostUnreachable, `cannot reach ${to}`)));
      const timeoutMs = deadline - caller.now();
      const end = (settle: (outcome: never) => void, outcome: unknown): void => {
        there.calls.delete(fail);
        cancelTimeout();
        settle(outcome as never);
      };
      const fail = (error: Error): void => void caller.after(0, () => end(reject, error));
      const cancelTimeout = caller.after(timeoutMs, () =>
        end(reject, new SherdError(Code.NetworkTimeout, "no reply in time")),
      );
      there.calls.add(fail);
      this.#carry(there, target.process, async () => {
        let outcome: () => void;
        try {
          const handler = target.handlers.get(method);
          if (handler === undefined) throw new SherdError(Code.HostUnreachable, `${to} is starting`);
          const reply = await handler(request, target.process.now() + timeoutMs);
          outcome = () => end(resolve, reply);
        } catch (error) {
          if (!(error instanceof SherdError)) this.#onBug(error);
          // Only these cross a real link, and not the class of the error.
          const { code, message, details } = toSherdError(error);
          outcome = () => end(reject, new SherdError(code, message, details));
        }
        if (target.process.alive) this.#carry(back, caller, outcome);
      });
    });
  }

  #carry(link: Link, receiver: Process, deliver: () => void): void {
    if (link.cut === "silent") link.held.push(() => this.#carry(link, receiver, deliver));
    if (link.cut !== undefined) return;
    const { now } = this.#timeline;
    const latencyMs = this.#random.fraction() * (this.#random.chance(this.lateness) ? 200 : 4);
    // The margin keeps the order in spite of rounding.
    link.busyUntil = Math.max(link.busyUntil + 0.001, now + latencyMs);
    receiver.after(link.busyUntil - now, deliver);
  }

  #link(from: string, to: string): Link {
    if (!this.#links.has(from)) this.#links.set(from, new Map());
    const links = this.#links.get(from);
    if (!links.has(to)) links.set(to, new Link());
    return links.get(to);
  }
}
