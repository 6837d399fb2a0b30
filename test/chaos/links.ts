import { once } from "node:events";
import { connect, createServer, type Server, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { ClusterOptions } from "@sherd/cli";

const LOOPBACK = "127.0.0.1";

/** What one node sends to another, and the replies. While it is cut, nothing passes and nobody is told. */
class Link {
  readonly server: Server = createServer({ noDelay: true }, (socket) => this.#accept(socket));
  targetPort = 0;
  /** In each direction. */
  delayMs = 0;
  #isCut = false;
  readonly #sockets = new Set<Socket>();

  cut(): void {
    this.#isCut = true;
    for (const socket of this.#sockets) socket.pause();
  }

  /** Ends a delay too. Without `reset`, what was held back arrives late. */
  heal(reset: boolean): void {
    this.delayMs = 0;
    if (!this.#isCut) return;
    this.#isCut = false;
    for (const socket of this.#sockets) {
      if (reset) socket.destroy();
      else socket.resume();
    }
  }

  close(): void {
    this.server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #accept(near: Socket): void {
    const far = connect({ host: LOOPBACK, port: this.targetPort, noDelay: true });
    this.#forward(near, far);
    this.#forward(far, near);
  }

  #forward(from: Socket, to: Socket): void {
    this.#sockets.add(from);
    let delayed = 0;
    let passed: Promise<unknown> = Promise.resolve();
    from.on("data", (chunk) => {
      if (this.delayMs === 0 && delayed === 0) return to.write(chunk);
      delayed++;
      passed = Promise.all([passed, sleep(this.delayMs)]).then(() => {
        delayed--;
        to.write(chunk);
      });
    });
    from.on("error", () => to.destroy());
    from.on("close", () => {
      this.#sockets.delete(from);
      to.destroy();
    });
    if (this.#isCut) from.pause();
  }
}

/** A proxy on loopback between every two nodes of a cluster. Pass `route` to `startCluster`. */
export class Links {
  readonly #spare: Link[];
  readonly #links = new Map<string, Link>();

  /** `route` must answer at once, so the proxies listen beforehand. */
  static async open(nodeCount: number): Promise<Links> {
    const spare = Array.from({ length: nodeCount ** 2 }, () => new Link());
    await Promise.all(spare.map(({ server }) => once(server.listen(0, LOOPBACK), "listening")));
    return new Links(spare);
  }

  private constructor(spare: Link[]) {
    this.#spare = spare;
  }

  readonly route: ClusterOptions["route"] = (from, to, listensAt) => {
    const name = `${from.name}>${to.name}`;
    const link = this.#links.get(name) ?? this.#spare.pop();
    if (!link) throw new Error("the cluster has more nodes than Links.open was told");
    this.#links.set(name, link);
    link.targetPort = Number(listensAt.split(":")[1]);
    return `${LOOPBACK}:${(link.server.address() as { port: number }).port}`;
  };

  /** Cuts every call from one of `senders` to one of `receivers`, by the nodes' names. */
  cut(senders: readonly string[], receivers: readonly string[]): void {
    for (const from of senders) for (const to of receivers) if (from !== to) this.#links.get(`${from}>${to}`)?.cut();
  }

  separate(some: readonly string[], others: readonly string[]): void {
    this.cut(some, others);
    this.cut(others, some);
  }

  delay(from: string, to: string, delayMs: number): void {
    const link = this.#links.get(`${from}>${to}`);
    if (link) link.delayMs = delayMs;
  }

  heal(reset = false): void {
    for (const link of this.#links.values()) link.heal(reset);
  }

  close(): void {
    for (const link of [...this.#spare, ...this.#links.values()]) link.close();
  }
}
