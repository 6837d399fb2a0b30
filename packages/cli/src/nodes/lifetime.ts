// A process that serves until it is told to stop.

import { setFlagsFromString } from "node:v8";
import { onBrokenInvariant } from "@sherd/runtime";
import { exitWithError } from "../program/exit.ts";

const STOP_TIMEOUT_MS = 20_000;

export interface Service {
  /** The fields of the ready line. */
  readonly ready: object;
  /** The same for people. */
  readonly greeting: string;
  stop(): Promise<void> | void;
}

/** Says when the service is ready, and stops it on SIGINT or SIGTERM, or when the process that started this one is gone. */
export async function runUntilStopped(
  { json }: { readonly json?: boolean },
  start: (stopping: AbortSignal) => Promise<Service>,
): Promise<void> {
  // After one bulk load, V8 would make every write's objects in the old generation, where even dead ones keep young
  // ones alive. That tripled the time spent collecting garbage.
  setFlagsFromString("--no-allocation-site-pretenuring");
  onBrokenInvariant.add(exitWithError);
  const stopping = new AbortController();
  const stopRequested = new Promise<undefined>((resolve) => {
    const request = (): void => {
      stopping.abort();
      resolve(undefined);
    };
    for (const event of ["SIGINT", "SIGTERM", "disconnect"]) process.on(event, request);
  });
  // A node that waits for others may hold nothing else that keeps its process alive.
  setInterval(() => undefined, 2 ** 30);
  const starting = start(stopping.signal);
  const service = await Promise.race([starting, stopRequested]);
  if (service !== undefined) {
    process.stdout.write(`${json ? JSON.stringify({ event: "ready", ...service.ready }) : service.greeting}\n`);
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
