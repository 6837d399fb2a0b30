import { appendFileSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { type RunningRouter, startRouter } from "@sherd/frontend";
import type { RouterOptions } from "@sherd/router";
import type { LinkSecurity } from "@sherd/transport";
import { VERSION } from "../program/installation.ts";
import { clientGreeting, type Service } from "./lifetime.ts";
import { createLog } from "./log.ts";
import { createNetwork, type LinkSettings } from "./member-node.ts";
import { advertisedHost, checkRouterExposure, readSecrets } from "./security.ts";
import type { FrontSettings, NodeSettings } from "./settings.ts";

interface RouterSettings extends LinkSettings, FrontSettings {
  readonly config: readonly string[];
  readonly tag?: readonly [string, string][];
  readonly dir?: string;
}

/** The file is opened for each line, so it can be rotated by renaming it, and several routers can share it. */
function openAuditLog(path: string): (line: string) => void {
  const append = (line: string): void => appendFileSync(path, line, { mode: 0o600 });
  try {
    append("");
  } catch (error) {
    throw new Error(`cannot write to --audit-log: ${(error as Error).message}`);
  }
  return append;
}

/** `useSecurity` takes the secrets whenever they are read again. */
export async function startRouterRole(
  settings: NodeSettings & FrontSettings,
  wiring: Omit<RouterOptions, "version" | "auth" | "slowMs">,
  useSecurity?: (security: LinkSecurity) => void,
): Promise<RunningRouter & Pick<Service, "reload">> {
  const { host, port, httpPort, slowMs, auth = false } = settings;
  const { SHERD_ROOT_USER: name, SHERD_ROOT_PASSWORD: password } = process.env;
  const firstUser = name && password ? { name, password } : undefined;
  mkdirSync(wiring.scratchDir, { recursive: true });
  const front = { host, port, httpPort, advertisedHost: advertisedHost(settings), tls: readSecrets(settings).tls };
  const reload = (): void => {
    const security = readSecrets(settings);
    useSecurity?.(security);
    if (security.tls) running.useCertificate(security.tls);
  };
  const { redactSlowLog, auditLog, maxUserConnections, maxUserCursors } = settings;
  const appendAudit = auditLog === undefined ? undefined : openAuditLog(auditLog);
  const restrictions = { redactSlowLog, appendAudit, maxUserConnections, maxUserCursors };
  const running = await startRouter({
    ...wiring,
    ...front,
    ...restrictions,
    enableTestCommands: settings.enableTestCommands,
    version: VERSION,
    auth,
    slowMs,
    firstUser,
    reloadSecrets: reload,
  });
  return { ...running, reload };
}

export async function startRouterNode(settings: RouterSettings): Promise<Service> {
  checkRouterExposure(settings);
  if (settings.auth && settings.keyFile === undefined && !settings.insecure)
    throw new Error("--auth needs the --key-file of all nodes: without one, a shard's port is a way round the router");
  const log = createLog("router", settings.logLevel);
  const network = createNetwork(settings, log);
  const { config, tag = [], dir = tmpdir() } = settings;
  const wiring = { network, config, log, tags: Object.fromEntries(tag), scratchDir: dir };
  const { uri, http, reload, stop } = await startRouterRole(settings, wiring, (security) =>
    network.useSecurity(security),
  );
  return {
    ready: { uri, http },
    greeting: clientGreeting("The router is ready.", uri, http),
    reload,
    async stop() {
      await stop();
      network.close();
    },
  };
}
