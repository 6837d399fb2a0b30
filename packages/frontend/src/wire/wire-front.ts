import net from "node:net";
import tls from "node:tls";
import type { Router } from "@sherd/router";
import type { TlsFiles } from "@sherd/transport";
import { takeOver } from "../sockets/direct-socket.ts";
import { type Front, openFront } from "../sockets/front.ts";
import { HALF_SENT_TIMEOUT_MS, SWEEP_INTERVAL_MS } from "../sockets/front-limits.ts";
import { WireConnection } from "./wire-connection.ts";

export interface WireFront extends Front {
  /** Whether a driver still watches this router, and so may not have heard that it drains. */
  readonly isMonitored: () => boolean;
}

/** The port that MongoDB's drivers connect to. */
export async function openWireFront(
  router: Router,
  host: string,
  port: number,
  files: TlsFiles | undefined,
): Promise<WireFront> {
  const connections = new Set<WireConnection>();
  const accept = (socket: net.Socket): net.Socket => {
    const connection = new WireConnection(router, socket.setNoDelay().setKeepAlive(true, 60_000));
    connections.add(connection);
    socket.on("close", () => connections.delete(connection));
    return socket;
  };
  const server = files
    ? tls.createServer({ ...files, handshakeTimeout: HALF_SENT_TIMEOUT_MS }, accept)
    : net.createServer({ pauseOnConnect: true });
  const sweeper = setInterval(() => {
    const now = Date.now();
    for (const connection of connections) connection.sweep(now);
  }, SWEEP_INTERVAL_MS).unref();
  server.on("close", () => clearInterval(sweeper));
  const front = await openFront(server, host, port, {
    adopt: files ? undefined : (socket) => accept(takeOver(socket)),
    isBusy: () => [...connections].some((each) => each.isBusy),
  });
  return Object.assign(front, { isMonitored: () => [...connections].some((each) => each.isMonitor) });
}
