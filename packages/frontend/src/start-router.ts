import { type OpenRouterOptions, openRouter, startHeartbeat } from "@sherd/router";
import { isLoopback, joinAddress, type TlsFiles } from "@sherd/transport";
import { drain } from "./drain.ts";
import { openHttpFront } from "./http/http-front.ts";
import type { Front } from "./sockets/front.ts";
import { openWireFront } from "./wire/wire-front.ts";

export interface StartRouterOptions extends OpenRouterOptions {
  readonly host: string;
  /** The name by which clients know this machine. */
  readonly advertisedHost: string;
  readonly port: number;
  readonly httpPort: number;
  readonly tls?: TlsFiles;
}

export interface RunningRouter {
  /** For MongoDB's drivers. */
  readonly uri: string;
  readonly http: string;
  useCertificate(files: TlsFiles): void;
  /** Sends clients elsewhere, and finishes their commands first. */
  stop(): Promise<void>;
}

/** Resolves once the catalog is loaded and both ports listen. */
export async function startRouter(options: StartRouterOptions): Promise<RunningRouter> {
  const { host, advertisedHost, tls } = options;
  const router = await openRouter(options);
  const stops = [() => router.close()];
  const close = (): void => {
    for (const step of stops.splice(0).reverse()) step();
  };
  const open = async <Kind extends Front>(opening: Promise<Kind>): Promise<Kind> => {
    const front = await opening;
    router.ports.push(front);
    stops.push(() => front.close());
    return front;
  };
  try {
    const wire = await open(openWireFront(router, host, options.port, tls));
    router.address = joinAddress(advertisedHost, wire.port);
    const hostNames = isLoopback(host) ? [...new Set(["localhost", advertisedHost.toLowerCase()])] : "any";
    const http = await open(openHttpFront(router, { host, port: options.httpPort, tls, hostNames }));
    const stopHeartbeat = startHeartbeat(router);
    return {
      uri: `mongodb://${router.address}${tls ? "/?tls=true" : ""}`,
      http: `${tls ? "https" : "http"}://${joinAddress(advertisedHost, http.port)}`,
      async stop() {
        await Promise.all([stopHeartbeat(), drain(router, wire, http)]).finally(close);
      },
      useCertificate(files) {
        for (const front of [wire, http]) front.useCertificate(files);
      },
    };
  } catch (error) {
    close();
    throw error;
  }
}
