// Ports for a cluster on this machine. They come from a block below the range that systems hand out for outgoing
// connections, and the supervisor holds the block's first port, so nothing takes the port of a node that is restarting.
import { randomInt } from "node:crypto";
import { createServer, type Server } from "node:net";
import { listen } from "@sherd/transport";

export const LOOPBACK = "127.0.0.1";

const FIRST_PORT = 10_240;
const BLOCK_PORTS = 128;
const BLOCKS = 128;

async function hold(port: number): Promise<Server | undefined> {
  const server = createServer((socket) => socket.destroy());
  return listen(server, LOOPBACK, port).then(
    () => server,
    () => undefined,
  );
}

export class PortBlock {
  readonly #lock: Server;
  readonly #free: Set<number>;

  private constructor(lock: Server, free: Set<number>) {
    this.#lock = lock;
    this.#free = free;
  }

  /** The block of `preferredPort` if no other cluster has it, or else any. */
  static async reserve(preferredPort: number | undefined): Promise<PortBlock> {
    const wanted = Math.floor(((preferredPort ?? 0) - FIRST_PORT) / BLOCK_PORTS);
    const first = wanted >= 0 && wanted < BLOCKS ? wanted : randomInt(BLOCKS);
    for (let step = 0; step < BLOCKS; step++) {
      const base = FIRST_PORT + ((first + step) % BLOCKS) * BLOCK_PORTS;
      const lock = await hold(base);
      if (lock === undefined) continue;
      const ports = Array.from({ length: BLOCK_PORTS - 1 }, (_, offset) => base + 1 + offset);
      const held = await Promise.all(ports.map(hold));
      await Promise.all(held.map((server) => server && new Promise((resolve) => server.close(resolve))));
      return new PortBlock(lock, new Set(ports.filter((_, position) => held[position])));
    }
    throw new Error(`found no free block of ports from ${FIRST_PORT} up`);
  }

  /** Takes this port, if it is the block's and free. */
  claim(port: number): boolean {
    return this.#free.delete(port);
  }

  /** Takes a free port other than these. */
  next(except: ReadonlySet<number>): number {
    const port = [...this.#free].find((each) => !except.has(each));
    if (port === undefined) throw new Error(`a cluster on one machine can use at most ${BLOCK_PORTS - 1} ports`);
    this.claim(port);
    return port;
  }

  release(): void {
    this.#lock.close();
  }
}
