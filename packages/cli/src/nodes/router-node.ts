import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { type RouterOptions, type RunningRouter, startRouter } from "@sherd/router";
import { VERSION } from "../installation.ts";
import { clientGreeting, type Service } from "./lifetime.ts";
import { createLog } from "./log.ts";
import { createNetwork, type LinkSettings } from "./member-node.ts";
import { AUTH_REMEDY, advertisedHost, checkExposure, readTls } from "./security.ts";
import type { FrontSettings, NodeSettings } from "./settings.ts";

interface RouterSettings extends LinkSettings, FrontSettings {
  readonly config: readonly string[];
  readonly tag?: readonly [string, string][];
  readonly dir?: string;
}

export function startRouterRole(
  settings: NodeSettings & FrontSettings,
  wiring: Omit<RouterOptions, "version">,
): Promise<RunningRouter> {
  checkExposure(settings, false, AUTH_REMEDY);
  const { host, port, httpPort } = settings;
  mkdirSync(wiring.scratchDir, { recursive: true });
  const front = { host, port, httpPort, advertisedHost: advertisedHost(settings), tls: readTls(settings) };
  return startRouter({ ...wiring, ...front, version: VERSION });
}

export async function startRouterNode(settings: RouterSettings): Promise<Service> {
  const log = createLog("router", settings.logLevel);
  const network = createNetwork(settings, log);
  const { config, tag = [], dir = tmpdir() } = settings;
  const wiring = { network, config, log, tags: Object.fromEntries(tag), scratchDir: dir };
  const { uri, http, stop } = await startRouterRole(settings, wiring);
  return {
    ready: { uri, http },
    greeting: clientGreeting("The router is ready.", uri, http),
    stop() {
      stop();
      network.close();
    },
  };
}
