import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export interface LoadedAddon {
  /** The build folder, which holds `prebuilds`. */
  readonly folder: string;
  /** What native/src/calls.cc exports. Each package declares the calls that it uses. */
  readonly calls: unknown;
}

const ADDON_FILE = join("prebuilds", `${process.platform}-${process.arch}`, "sherd.node");

let loaded: LoadedAddon | undefined;

/** The folder that SHERD_NATIVE_DIR names, or else the nearest native/build above this source file or bundle. */
function findFolder(): string | undefined {
  if (process.env.SHERD_NATIVE_DIR) return process.env.SHERD_NATIVE_DIR;
  for (let above = dirname(fileURLToPath(import.meta.url)); ; above = dirname(above)) {
    if (existsSync(join(above, "native"))) return join(above, "native", "build");
    if (above === dirname(above)) return undefined;
  }
}

/** Loads Sherd's native code, once in each thread. It throws if that is not built. */
export function loadAddon(): LoadedAddon {
  if (loaded) return loaded;
  const folder = findFolder();
  if (folder === undefined || !existsSync(join(folder, ADDON_FILE))) {
    throw new Error(
      `Sherd's storage engine is not built: ${join(folder ?? "native/build", ADDON_FILE)} is missing. ` +
        "Install a C++ compiler (g++ or clang++) and run `node native/build.mjs`",
    );
  }
  const module = { exports: {} };
  process.dlopen(module, join(folder, ADDON_FILE));
  loaded = { folder, calls: module.exports };
  return loaded;
}
