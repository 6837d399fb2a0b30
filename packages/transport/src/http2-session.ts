import http2 from "node:http2";
import type { AddressInfo, Server } from "node:net";

/** PEM texts. Without `ca`, peers are checked against the system's authorities. */
export interface TlsFiles {
  readonly cert: string;
  readonly key: string;
  readonly ca?: string;
}

/** The reason for which a stream is closed if its server says nothing in time. */
export const NO_ANSWER = "no answer";

const WINDOW_BYTES = 4 * 1024 * 1024;
const PING_INTERVAL_MS = 2000;
const MISSED_PINGS = 5;

/** HTTP/2's default window of 64 KB would cap a link at that much per round trip. */
export const SESSION_OPTIONS = {
  maxSessionMemory: 512,
  settings: { initialWindowSize: WINDOW_BYTES, maxConcurrentStreams: 256 },
};

export function widenWindow(session: http2.Http2Session): void {
  if (!session.destroyed) session.setLocalWindowSize(4 * WINDOW_BYTES);
}

/** Ends a session whose peer has fallen silent. It counts ticks, so a stall of this process is not held against the peer. */
export function watchLiveness(session: http2.Http2Session): void {
  let missed = 0;
  const timer = setInterval(() => {
    if (session.destroyed || session.closed) clearInterval(timer);
    else if (missed++ === 0)
      session.ping(() => {
        missed = 0;
      });
    else if (missed > MISSED_PINGS) session.destroy(new Error("the peer stopped answering"));
  }, PING_INTERVAL_MS).unref();
  session.once("close", () => clearInterval(timer));
}

export interface DuplexEvents {
  /** The server has answered. Until then it has seen no frame. */
  open(stream: http2.ClientHttp2Stream, headers: http2.IncomingHttpHeaders & http2.IncomingHttpStatusHeader): void;
  /** Called once. */
  closed(reason: string): void;
}

/** Opens a session with one long two-way stream, and gives the session. */
export function openDuplex(
  origin: string,
  headers: http2.OutgoingHttpHeaders,
  { ca, timeoutMs }: { ca?: string | Buffer; timeoutMs: number },
  events: DuplexEvents,
): http2.ClientHttp2Session {
  const session = http2.connect(origin, { ...SESSION_OPTIONS, ca });
  const stream = session.request({ ":method": "POST", ...headers });
  let ended = false;
  const end = (reason: string): void => {
    if (ended) return;
    ended = true;
    clearTimeout(timer);
    session.destroy();
    events.closed(reason);
  };
  const timer = setTimeout(() => setImmediate(() => stream.readableFlowing || end(NO_ANSWER)), timeoutMs).unref();
  session.on("connect", () => widenWindow(session));
  session.on("error", (error) => end(error.message));
  stream.on("error", (error: Error) => end(error.cause instanceof Error ? error.cause.message : error.message));
  for (const event of ["end", "close"]) stream.on(event, () => end("the connection was closed"));
  stream.on("response", (response) => {
    clearTimeout(timer);
    watchLiveness(session);
    events.open(stream, response);
  });
  return session;
}

/** Listens, and gives the port. A failure is told in plain words. */
export function listen(server: Server, host: string, port: number): Promise<number> {
  const causes: Record<string, string> = {
    EADDRINUSE: "it is in use; stop what uses it or choose another port",
    EACCES: "permission is denied; choose a port above 1023",
    EADDRNOTAVAIL: "this machine has no such address",
  };
  return new Promise((resolve, reject) => {
    server.once("error", (error: NodeJS.ErrnoException) => {
      reject(new Error(`cannot listen on port ${port} of ${host}: ${causes[error.code ?? ""] ?? error.message}`));
    });
    server.listen({ host, port, backlog: 4096 }, () => resolve((server.address() as AddressInfo).port));
  });
}
