// Builds Sherd, then bundles and runs one TypeScript file that may import its packages: node scripts/run.mjs FILE [ARGS]
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

await import("./setup.mjs");
const { bundleScript } = await import("./bundle.mjs");
const file = await bundleScript(resolve(process.argv[2]));
process.env.SHERD_DIST_DIR = join(import.meta.dirname, "..", "dist");
process.argv.splice(1, 2, file);
await import(pathToFileURL(file));
