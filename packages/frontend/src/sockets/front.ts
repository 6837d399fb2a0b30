import type { Server, Socket } from "node:net";
import type { ClientPort } from "@sherd/router";
import { listen } from "@sherd/transport";
import { MAX_CONNECTIONS } from "./front-limits.ts";

/** One of a router's two listening ports. */
export interface Front extends ClientPort {
  readonly port: number;
  close(): void;
}

export async function openFront(server: Server, host: string, port: number): Promise<Front> {
  const sockets = new Set<Socket>();
  server.maxConnections = MAX_CONNECTIONS;
  server.on("connection", (socket: Socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
  });
  return {
    port: await listen(server, host, port),
    maxConnections: MAX_CONNECTIONS,
    get connections() {
      return sockets.size;
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
