// Runs the `sherd` command as users do.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";

export const SHERD = join(import.meta.dirname, "../../dist/sherd.js");

/** A folder that is removed after the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "sherd-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

function launch(args, options) {
  const [executable, ...first] = options.program ?? [process.execPath, SHERD];
  const env = { ...process.env, SHERD_DIST_DIR: undefined, ...options.env };
  const child = spawn(executable, [...first, ...args.map(String)], { env });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  const ended = once(child, "close").then(([status]) => ({ status, ...output }));
  onTestFinished(async () => {
    child.kill("SIGTERM");
    await ended;
  });
  return { child, ended };
}

/** Runs a command to its end, and gives `{status, stdout, stderr}`. */
export function runSherd(args, options = {}) {
  const { child, ended } = launch(args, options);
  child.stdin.on("error", () => child.stdin.destroy()).end(options.input);
  return ended;
}

/** Starts a node or a cluster, and gives its ready line with `child` and `ended`. It is stopped after the test. */
export async function startSherd(args, options = {}) {
  const { child, ended } = launch([...args, "--json"], options);
  const failed = ended.then(({ stderr }) => Promise.reject(new Error(`sherd ${args[0]} ended: ${stderr}`)));
  const [line] = await Promise.race([once(createInterface({ input: child.stdout }), "line"), failed]);
  return { ...JSON.parse(line), child, ended };
}
