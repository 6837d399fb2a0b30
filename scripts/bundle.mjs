// Bundles the workspace's packages into dist/. Third-party packages stay outside, as the root's dependencies.
import { chmodSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");

const ENTRY_POINTS = {
  sherd: "packages/cli/src/main.ts",
  index: "packages/cli/src/index.ts",
  client: "packages/client/src/index.ts",
  worker: "packages/shard/src/reads/worker.ts",
};

export async function bundle() {
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ENTRY_POINTS,
    outdir: dist,
    chunkNames: "part-[hash]",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20.19",
    external: Object.keys(dependencies),
    write: false,
  });
  mkdirSync(dist, { recursive: true });
  // A running cluster starts children from these files, so each is replaced whole.
  for (const { path, contents } of outputFiles) {
    writeFileSync(`${path}.${process.pid}`, contents);
    renameSync(`${path}.${process.pid}`, path);
  }
  chmodSync(join(dist, "sherd.js"), 0o755);
  const current = new Set(outputFiles.map(({ path }) => basename(path)));
  for (const name of readdirSync(dist)) if (/^part-\w+\.js$/.test(name) && !current.has(name)) rmSync(join(dist, name));
}
