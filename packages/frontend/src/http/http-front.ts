import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import tls from "node:tls";
import type { Router } from "@sherd/router";
import { SESSION_OPTIONS, type TlsFiles, widenWindow } from "@sherd/transport";
import { type Front, openFront } from "../sockets/front.ts";
import { HALF_SENT_TIMEOUT_MS } from "../sockets/front-limits.ts";
import { Exchange, type Request, type Response } from "./exchange.ts";
import { closeWhenIdle } from "./idle-sessions.ts";
import { serveExchange } from "./route-table.ts";

export interface HttpFrontOptions {
  readonly host: string;
  readonly port: number;
  readonly tls: TlsFiles | undefined;
  /** The names that requests may be addressed to. */
  readonly hostNames: readonly string[] | "any";
}

/** Every cleartext HTTP/2 connection starts with this, and no HTTP/1.1 request does. */
const HTTP2_PREFACE = "PRI";

/** Gives the socket to one of the servers once its first bytes tell which. */
function sortByPreface(socket: net.Socket, versionOne: net.Server, versionTwo: net.Server): void {
  const timer = setTimeout(() => socket.destroy(), HALF_SENT_TIMEOUT_MS).unref();
  const look = (): void => {
    const start: Buffer | null = socket.read(HTTP2_PREFACE.length);
    if (start === null) return;
    clearTimeout(timer);
    socket.off("readable", look);
    if (start.length < HTTP2_PREFACE.length) {
      socket.destroy();
      return;
    }
    socket.unshift(start);
    // The socket leaves its paused mode only on the next tick after its last `readable` listener has gone.
    process.nextTick(() => (start.toString() === HTTP2_PREFACE ? versionTwo : versionOne).emit("connection", socket));
  };
  socket.on("readable", look);
  socket.on("close", () => clearTimeout(timer));
}

/** The port of the HTTP API, which takes HTTP/2 and HTTP/1.1. */
export function openHttpFront(router: Router, options: HttpFrontOptions): Promise<Front> {
  const sessions = new Set<http2.Http2Session>();
  let exchanges = 0;
  const handle = async (request: Request, response: Response): Promise<void> => {
    exchanges++;
    await serveExchange(new Exchange(router, request, response), options.hostNames);
    exchanges--;
  };
  // Bodies have deadlines of their own, which let a long NDJSON upload go on.
  const versionOne = http.createServer({ headersTimeout: HALF_SENT_TIMEOUT_MS, requestTimeout: 0 }, handle);
  const versionTwo = http2.createServer(SESSION_OPTIONS, handle);
  versionTwo.on("session", (session) => {
    widenWindow(session);
    closeWhenIdle(session, router.clock);
    sessions.add(session.on("close", () => sessions.delete(session)));
  });
  const accept = (socket: net.Socket): void => {
    socket.setNoDelay().setKeepAlive(true, 60_000);
    socket.on("error", () => socket.destroy());
    if (socket instanceof tls.TLSSocket)
      (socket.alpnProtocol === "h2" ? versionTwo : versionOne).emit("connection", socket);
    else sortByPreface(socket, versionOne, versionTwo);
  };
  const secure = { ...options.tls, ALPNProtocols: ["h2", "http/1.1"], handshakeTimeout: HALF_SENT_TIMEOUT_MS };
  const server = options.tls ? tls.createServer(secure, accept) : net.createServer(accept);
  // Node starts to enforce `headersTimeout` on this event.
  server.on("listening", () => versionOne.emit("listening"));
  server.on("close", () => versionOne.close());
  return openFront(server, options.host, options.port, {
    // This sends GOAWAY, and lets the open streams finish.
    drain() {
      for (const session of sessions) session.close();
    },
    isBusy: () => exchanges > 0,
  });
}
