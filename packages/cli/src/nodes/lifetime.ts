// A process that serves until it is told to stop.

import { isatty } from "node:tty";
import { onBrokenInvariant } from "@sherd/runtime";
import { plainMessage } from "@sherd/tools";
import { exitWithError } from "../program/exit.ts";
import type { NodeSettings } from "./settings.ts";
import { tuneEngine } from "./tune-engine.ts";

const STOP_TIMEOUT_MS = 20_000;

export interface Service {
  /** The fields of the ready line. */
  readonly ready: object;
  /** The same for people. */
  readonly greeting: string;
  /** Reads the key file and the certificates again. If they are not valid it throws, and keeps the old ones. */
  reload(): void;
  /** Why the node is not ready although it has started, or null. */
  trouble?(): Promise<string | null>;
  stop(): Promise<void> | void;
}

async function reload(service: Service, { logLevel }: NodeSettings): Promise<void> {
  const log = (await import("./log.ts")).createLog("sherd", logLevel);
  try {
    service.reload();
    log.info({}, "read the key file and certificates again");
  } catch (error) {
    log.error({ reason: plainMessage(error) }, "kept the old key and certificates");
  }
}

/**
 * Says when the service is ready, reloads its secrets on SIGHUP, and stops it on SIGINT or SIGTERM, or when its terminal
 * or the process that started this one is gone.
 */
export async function runUntilStopped(
  settings: NodeSettings,
  start: (stopping: AbortSignal) => Promise<Service>,
): Promise<void> {
  tuneEngine();
  onBrokenInvariant.add(exitWithError);
  const stopping = new AbortController();
  const stopRequested = new Promise<undefined>((resolve) => {
    const request = (): void => {
      stopping.abort();
      resolve(undefined);
    };
    for (const event of ["SIGINT", "SIGTERM", "disconnect"]) process.on(event, request);
    // A terminal that closes sends SIGHUP too, and is no terminal from then on.
    const hadTerminal = isatty(1);
    process.on("SIGHUP", async () => {
      if (hadTerminal && !isatty(1)) return request();
      const started = await starting.catch(() => undefined);
      if (started) await reload(started, settings);
    });
  });
  let service: Service | undefined;
  const trouble = async (): Promise<string | null> => {
    if (stopping.signal.aborted) return "it is stopping";
    return service ? (service.trouble?.() ?? null) : "it is starting";
  };
  const { host, probePort, json } = settings;
  const probing =
    probePort === undefined
      ? undefined
      : import("./probes.ts").then(({ openProbes }) => openProbes(host, probePort, trouble));
  // A node that waits for others may hold nothing else that keeps its process alive.
  setInterval(() => undefined, 2 ** 30);
  const starting: Promise<Service> = Promise.resolve(probing).then(() => start(stopping.signal));
  service = await Promise.race([starting, stopRequested]);
  if (service !== undefined) {
    const ready = { event: "ready", ...service.ready, probePort: await probing };
    process.stdout.write(`${json ? JSON.stringify(ready) : service.greeting}\n`);
    await stopRequested;
  }
  // What is half-started has acknowledged nothing, and is given a moment to undo itself.
  if (service === undefined) setTimeout(() => process.exit(0), 2000);
  else setTimeout(() => exitWithError(new Error("gave up waiting for a clean stop")), STOP_TIMEOUT_MS);
  await starting.then(
    (started) => started.stop(),
    () => undefined,
  );
  process.exit(0);
}

export function clientGreeting(headline: string, uri: string, http: string): string {
  return [
    headline,
    "",
    `  Drivers and mongosh  ${uri}`,
    `  HTTP API, console    ${http}`,
    "",
    `  mongosh ${uri}`,
    `  curl ${http}/v1/db/shop/items -H 'content-type: application/json' -d '{"name": "pear"}'`,
    `  curl ${http}/v1/db/shop/items`,
    "",
    "Stop it with Ctrl-C.",
  ].join("\n");
}
