import type { Server, Socket } from "node:net";
import { Server as TlsServer } from "node:tls";
import type { ClientPort } from "@sherd/router";
import { listen, type TlsFiles } from "@sherd/transport";
import { MAX_CONNECTIONS } from "./front-limits.ts";

/** One of a router's two listening ports. */
export interface Front extends ClientPort {
  /** Whether a request or a reply is on its way. */
  readonly isBusy: boolean;
  /** Takes no more connections, and asks those that are open to go elsewhere if their protocol has a way. */
  drain(): void;
  /** For new connections. */
  useCertificate(files: TlsFiles): void;
  close(): void;
}

/** What a front's protocol adds. */
export interface Protocol {
  /** Gives the socket that stands for an accepted one from now on. */
  adopt?(socket: Socket): Socket;
  drain?(): void;
  isBusy(): boolean;
}

type Traffic = ReturnType<ClientPort["traffic"]>;

function addBytes(traffic: Traffic, socket: Socket): Traffic {
  traffic.bytesIn += socket.bytesRead;
  traffic.bytesOut += socket.bytesWritten;
  return traffic;
}

export async function openFront(server: Server, host: string, port: number, protocol: Protocol): Promise<Front> {
  const sockets = new Set<Socket>();
  const past = { connections: 0, rejected: 0, bytesIn: 0, bytesOut: 0 };
  server.on("drop", () => past.rejected++);
  server.maxConnections = MAX_CONNECTIONS;
  server.on("connection", (accepted: Socket) => {
    const socket = protocol.adopt?.(accepted) ?? accepted;
    sockets.add(socket);
    past.connections++;
    socket.on("close", () => {
      sockets.delete(socket);
      addBytes(past, socket);
    });
  });
  return {
    port: await listen(server, host, port),
    host,
    isSecure: server instanceof TlsServer,
    traffic: () => [...sockets].reduce(addBytes, { ...past }),
    maxConnections: MAX_CONNECTIONS,
    get connections() {
      return sockets.size;
    },
    get isBusy() {
      return protocol.isBusy() || [...sockets].some((socket) => socket.writableLength > 0);
    },
    drain() {
      server.close();
      protocol.drain?.();
    },
    useCertificate(files) {
      if (server instanceof TlsServer) server.setSecureContext(files);
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
