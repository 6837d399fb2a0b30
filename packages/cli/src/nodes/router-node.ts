import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { type RunningRouter, startRouter } from "@sherd/frontend";
import type { RouterOptions } from "@sherd/router";
import { VERSION } from "../program/installation.ts";
import { clientGreeting, type Service } from "./lifetime.ts";
import { createLog } from "./log.ts";
import { createNetwork, type LinkSettings } from "./member-node.ts";
import { advertisedHost, checkRouterExposure, readTls } from "./security.ts";
import type { FrontSettings, NodeSettings } from "./settings.ts";

interface RouterSettings extends LinkSettings, FrontSettings {
  readonly config: readonly string[];
  readonly tag?: readonly [string, string][];
  readonly dir?: string;
}

export function startRouterRole(
  settings: NodeSettings & FrontSettings,
  wiring: Omit<RouterOptions, "version" | "auth" | "slowMs">,
): Promise<RunningRouter> {
  const { host, port, httpPort, slowMs, auth = false } = settings;
  const { SHERD_ROOT_USER: name, SHERD_ROOT_PASSWORD: password } = process.env;
  const firstUser = name && password ? { name, password } : undefined;
  mkdirSync(wiring.scratchDir, { recursive: true });
  const front = { host, port, httpPort, advertisedHost: advertisedHost(settings), tls: readTls(settings) };
  return startRouter({ ...wiring, ...front, version: VERSION, auth, slowMs, firstUser });
}

export async function startRouterNode(settings: RouterSettings): Promise<Service> {
  checkRouterExposure(settings);
  if (settings.auth && settings.keyFile === undefined && !settings.insecure)
    throw new Error("--auth needs the --key-file of all nodes: without one, a shard's port is a way round the router");
  const log = createLog("router", settings.logLevel);
  const network = createNetwork(settings, log);
  const { config, tag = [], dir = tmpdir() } = settings;
  const wiring = { network, config, log, tags: Object.fromEntries(tag), scratchDir: dir };
  const { uri, http, stop } = await startRouterRole(settings, wiring);
  return {
    ready: { uri, http },
    greeting: clientGreeting("The router is ready.", uri, http),
    async stop() {
      await stop();
      network.close();
    },
  };
}
