// Bundles the workspace's packages into dist/. Third-party packages stay outside, as the root's dependencies.
import { chmodSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { build } from "esbuild";
import { shapeForV8 } from "./shape-for-v8.mjs";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

const ENTRY_POINTS = {
  sherd: "packages/cli/src/main.ts",
  index: "packages/cli/src/library.ts",
  client: "packages/client/src/index.ts",
  worker: "packages/shard/src/reads/worker.ts",
};

async function bundleForBrowsers(file) {
  const options = { entryPoints: [file], bundle: true, minify: true, format: "esm", target: "es2022", write: false };
  return (await build(options)).outputFiles[0].text.trim();
}

/** An imported page becomes its text, with the script and the style sheet that it names bundled into it. */
const inlinePage = {
  name: "inline-page",
  setup(bundler) {
    bundler.onLoad({ filter: /\.html$/ }, async ({ path }) => {
      const html = readFileSync(path, "utf8");
      const [scriptTag, script] = html.match(/<script type="module" src="(.+?)"><\/script>/);
      const [styleTag, style] = html.match(/<link rel="stylesheet" href="(.+?)" ?\/?>/);
      const [js, css] = await Promise.all([script, style].map((file) => bundleForBrowsers(join(dirname(path), file))));
      const contents = html
        .replace(styleTag, () => `<style>${css}</style>`)
        .replace(scriptTag, () => `<script type="module">${js}</script>`);
      return { contents, loader: "text" };
    });
  },
};

/** A running cluster starts children from these files, so each is replaced whole. */
async function emit(options) {
  const shared = { absWorkingDir: root, bundle: true, format: "esm", platform: "node", target: "node20.19" };
  const inject = ["scripts/globals.mjs"];
  const { outputFiles } = await build({ ...shared, ...options, inject, plugins: [inlinePage], write: false });
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, shapeForV8(text));
    renameSync(`${path}.${process.pid}`, path);
  }
  return outputFiles.map(({ path }) => path);
}

export async function bundle() {
  const external = Object.keys(dependencies);
  const files = await emit({
    entryPoints: ENTRY_POINTS,
    outdir: dist,
    chunkNames: "part-[hash]",
    splitting: true,
    external,
  });
  chmodSync(join(dist, "sherd.js"), 0o755);
  const current = new Set(files.map((path) => basename(path)));
  for (const name of readdirSync(dist)) if (/^part-\w+\.js$/.test(name) && !current.has(name)) rmSync(join(dist, name));
}

/** A benchmark or a soak. Gives the file to run. */
export async function bundleScript(file) {
  const outfile = join(dist, "scripts", `${relative(root, file).replace(/\W+/g, "-")}.js`);
  const external = Object.keys({ ...dependencies, ...devDependencies });
  return (await emit({ entryPoints: [file], outfile, external }))[0];
}
