// The liveness and readiness probes. They have a port of their own, since probers speak plain HTTP/1.1 and have no key.
import { createServer } from "node:http";
import { plainMessage } from "@sherd/tools";
import { listen } from "@sherd/transport";

const MAX_CONNECTIONS = 64;
const TIMEOUT_MS = 5000;

/** `trouble` says why the node is not ready, or null. Gives the port. */
export function openProbes(host: string, port: number, trouble: () => Promise<string | null>): Promise<number> {
  // Anyone may probe, and finding the answer calls other nodes, so probes that overlap share one.
  let asking: Promise<string | null> | undefined;
  const server = createServer(async ({ url = "" }, response) => {
    const reply = (status: number, text: string): void => {
      response.writeHead(status, { "content-type": "text/plain; charset=utf-8", "cache-control": "no-store" });
      response.end(`${text}\n`);
    };
    const [path] = url.split("?");
    if (path === "/live") return reply(200, "live");
    if (path !== "/ready") return reply(404, "This port has /live and /ready");
    asking ??= trouble()
      .catch(plainMessage)
      .finally(() => {
        asking = undefined;
      });
    const reason = await asking;
    reply(reason === null ? 200 : 503, reason ?? "ready");
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(TIMEOUT_MS);
  return listen(server, host, port);
}
