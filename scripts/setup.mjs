// Brings a checkout to a runnable state: dependencies, the LevelDB binding, and the bundle in dist/.
// Each step is skipped or quick when nothing has changed. It prints only to standard error.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const PNPM = "pnpm@10.34.9";
const root = join(import.meta.dirname, "..");
const modules = join(root, "node_modules");

function run(program, args) {
  // `npm pack --dry-run` and `npm install --global` hand their flags down, and npx would obey them.
  const env = { ...process.env, CI: "true", npm_config_dry_run: "false", npm_config_global: "false" };
  const { status, error } = spawnSync(program, args, { cwd: root, env, stdio: ["ignore", 2, 2] });
  if (error) console.error(`Could not run ${program}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function install() {
  // npm has already installed everything when it prepares a git dependency.
  if (existsSync(join(modules, "esbuild")) && !existsSync(join(modules, ".pnpm"))) return;
  const stamp = join(modules, ".sherd-lock");
  const wanted = createHash("sha256")
    .update(readFileSync(join(root, "pnpm-lock.yaml")))
    .digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  run("npx", ["--yes", PNPM, "install", "--frozen-lockfile", "--ignore-scripts", "--prod=false"]);
  writeFileSync(stamp, wanted);
}

install();
run(process.execPath, ["native/build.mjs"]);
const { bundle } = await import("./bundle.mjs");
await bundle();
