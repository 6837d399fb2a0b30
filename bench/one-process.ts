import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { PROGRAM } from "@sherd/cli";

export interface OneProcess {
  readonly uri: string;
  readonly http: string;
  readonly pid: number;
  readonly readyAfterMs: number;
  stop(): Promise<void>;
}

export async function firstLine(child: ChildProcess): Promise<string> {
  const ended = once(child, "close").then(() => Promise.reject(new Error(`${child.spawnargs.join(" ")} ended`)));
  return (await Promise.race([once(createInterface({ input: child.stdout as Readable }), "line"), ended]))[0];
}

/** `sherd start` on a scratch folder. SHERD_BENCH_NODE_FLAGS, such as `--cpu-prof`, go to its Node. */
export async function startOneProcess(cacheMb: number): Promise<OneProcess> {
  const dir = mkdtempSync(join(tmpdir(), "sherd-bench-"));
  const flags = [
    "--dir",
    dir,
    "--port",
    "0",
    "--http-port",
    "0",
    "--cache-mb",
    String(cacheMb),
    "--log-level",
    "error",
    "--json",
  ];
  const nodeFlags = process.env.SHERD_BENCH_NODE_FLAGS?.split(" ") ?? [];
  const startedAt = performance.now();
  const child = spawn(PROGRAM[0], [...nodeFlags, ...PROGRAM.slice(1), "start", ...flags], {
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  const ended = once(child, "close");
  const { uri, http } = JSON.parse(await firstLine(child));
  const stop = async (): Promise<void> => {
    child.kill();
    await ended;
    rmSync(dir, { recursive: true, force: true });
  };
  return { uri, http, pid: child.pid as number, readyAfterMs: performance.now() - startedAt, stop };
}
