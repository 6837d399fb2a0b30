// Runs the commands that the manual shows.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { scratchFolder } from "./program.ts";

export const ROOT = join(import.meta.dirname, "../..");

/** As a clean clone would be. Building there leaves alone the dist/ that other tests are running from. */
export function copyOfSources() {
  const folder = scratchFolder();
  const listed = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT });
  for (const file of String(listed).split("\0").filter(Boolean))
    if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  return folder;
}

/** A page's code blocks, each with the paragraph before it. */
export function codeBlocks(page) {
  const blocks = readFileSync(join(ROOT, page), "utf8").matchAll(/((?:.+\n)*)\n```(\w+)\n([\s\S]*?)```/g);
  return [...blocks].map(([, before, language, code]) => ({ before, language, code }));
}

/** Runs a script under `prefix`, such as `ip netns exec NAME`. It and its children are stopped after the test. */
export function startScript(code, { cwd, env, prefix = [] }) {
  const [program, ...args] = [...prefix, "bash", "-euo", "pipefail", "-c", code];
  const child = spawn(program, args, {
    cwd,
    detached: true,
    env: { ...process.env, SHERD_DIST_DIR: undefined, ...env },
  });
  const script = { stdout: "", stderr: "", running: true };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (script[name] += text));
  script.ended = once(child, "close").then(([status]) => {
    script.running = false;
    return { status, stdout: script.stdout, stderr: script.stderr };
  });
  script.stop = (signal) => {
    if (script.running) process.kill(-child.pid, signal);
    return script.ended;
  };
  script.signal = (name) => child.kill(name);
  script.kill = async () => void (await script.stop("SIGKILL"));
  onTestFinished(script.kill);
  return script;
}
