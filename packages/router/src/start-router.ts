import { USERS } from "@sherd/protocol";
import { isLoopback, joinAddress, SetUnavailableError, type TlsFiles } from "@sherd/transport";
import type { Front } from "./fronts/front.ts";
import { openHttpFront } from "./fronts/http-front.ts";
import { openWireFront } from "./fronts/wire-front.ts";
import { startHeartbeat } from "./heartbeat.ts";
import { Router, type RouterOptions } from "./router.ts";
import { ensureFirstUser } from "./security/user-records.ts";

export interface StartRouterOptions extends RouterOptions {
  readonly host: string;
  /** The name by which clients know this machine. */
  readonly advertisedHost: string;
  readonly port: number;
  readonly httpPort: number;
  readonly tls?: TlsFiles;
  /** Made with the role `root` if `auth` is on and the cluster has no user. */
  readonly firstUser?: { readonly name: string; readonly password: string };
}

export interface RunningRouter {
  /** For MongoDB's drivers. */
  readonly uri: string;
  readonly http: string;
  stop(): void;
}

/** A router may start before its config service does. */
async function loadCatalog({ catalog, log, options }: Router): Promise<void> {
  for (;;) {
    try {
      await catalog.open();
      await catalog.refresh();
      return;
    } catch (error) {
      if (!(error instanceof SetUnavailableError)) throw error;
      log.warn({ config: options.config }, "still waiting for a member of the config service");
    }
  }
}

/** Resolves once the catalog is loaded and both ports listen. */
export async function startRouter(options: StartRouterOptions): Promise<RunningRouter> {
  const { host, advertisedHost, tls } = options;
  const router = new Router(options);
  const stops = [() => router.close()];
  const stop = (): void => {
    for (const step of stops.splice(0).reverse()) step();
  };
  const open = async (opening: Promise<Front>): Promise<string> => {
    const front = await opening;
    router.fronts.push(front);
    stops.push(() => front.close());
    return joinAddress(advertisedHost, front.port);
  };
  try {
    await loadCatalog(router);
    if (options.auth) await ensureFirstUser(router, options.firstUser);
    else if (router.catalog.view.rows(USERS).size > 0)
      router.log.warn({}, "the cluster has users, but this router runs without --auth and lets anyone in");
    await Promise.all(router.shards.all().map((shard) => shard.askAll(Date.now() + 200)));
    const wire = await open(openWireFront(router, host, options.port, tls));
    router.address = wire;
    const hostNames = isLoopback(host) ? [...new Set(["localhost", advertisedHost.toLowerCase()])] : "any";
    const http = await open(openHttpFront(router, { host, port: options.httpPort, tls, hostNames }));
    stops.push(startHeartbeat(router));
    return { uri: `mongodb://${wire}${tls ? "/?tls=true" : ""}`, http: `${tls ? "https" : "http"}://${http}`, stop };
  } catch (error) {
    stop();
    throw error;
  }
}
