import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Level } from "level";
import { StorageError } from "./storage-error.ts";

type PageRequest = [
  store: number,
  snapshot: number,
  start: Uint8Array,
  end: Uint8Array,
  flags: number,
  limit: number,
  maxBytes: number,
];

/**
 * Sherd's own calls in the binding (native/src/calls.cc). Stores and snapshots are numbers that hold in every thread;
 * snapshot 0 is the latest state. A call with a `target` gives the number of bytes it wrote there at `offset`, or a new
 * Buffer if they did not fit.
 */
export interface Addon {
  storeId(folder: string): number;
  reserveRowCache(store: number, bytes: number): void;
  rowCacheBytes(store: number): number;
  get(store: number, snapshot: number, key: Uint8Array, target: Buffer, offset: number): number | Buffer | undefined;
  read(...parameters: [...PageRequest, target: Buffer, offset: number]): number | Buffer;
  scan(...parameters: PageRequest): Promise<Buffer>;
  write(store: number, batches: readonly Uint8Array[], sync: boolean): Promise<void>;
  /** Writes on this thread, or gives false and does nothing if the write would have to wait for room. */
  writeAtOnce(store: number, batches: readonly Uint8Array[]): boolean;
  takeSnapshot(store: number): number;
  releaseSnapshot(store: number, snapshot: number): void;
  approximateSize(store: number, start: Uint8Array, end: Uint8Array): number;
  crc32c(bytes: Uint8Array, start: number, end: number, previous: number): number;
  releaseFreeMemory(): void;
}

const ADDON_FILE = join("prebuilds", `${process.platform}-${process.arch}`, "sherd.node");

let loaded: { folder: string; addon: Addon } | undefined;

/** The folder that SHERD_NATIVE_DIR names, or else the nearest native/build above this source file or bundle. */
function findFolder(): string | undefined {
  if (process.env.SHERD_NATIVE_DIR) return process.env.SHERD_NATIVE_DIR;
  for (let above = dirname(fileURLToPath(import.meta.url)); ; above = dirname(above)) {
    if (existsSync(join(above, "native"))) return join(above, "native", "build");
    if (above === dirname(above)) return undefined;
  }
}

function load(): { folder: string; addon: Addon } {
  const folder = findFolder();
  if (folder === undefined || !existsSync(join(folder, ADDON_FILE))) {
    throw new StorageError(
      "addon",
      `Sherd's storage engine is not built: ${join(folder ?? "native/build", ADDON_FILE)} is missing. ` +
        "Install a C++ compiler (g++ or clang++) and run `node native/build.mjs`",
    );
  }
  const module = { exports: {} };
  process.dlopen(module, join(folder, ADDON_FILE));
  return { folder, addon: module.exports as Addon };
}

export function addon(): Addon {
  loaded ??= load();
  return loaded.addon;
}

/** Loads `level` on top of our binding. Once pointed at a folder, it never looks at its own unpatched binaries. */
export async function loadLevel(): Promise<typeof Level> {
  loaded ??= load();
  process.env.CLASSIC_LEVEL_PREBUILD = loaded.folder;
  return (await import("level")).Level;
}

/** CRC-32C (Castagnoli) of `bytes[start, end)`, continuing from the checksum `previous` of what came before. */
export function crc32c(bytes: Uint8Array, start = 0, end = bytes.length, previous = 0): number {
  return addon().crc32c(bytes, start, end, previous);
}

/** Returns to the system the memory that any thread has freed. */
export function releaseFreeMemory(): void {
  addon().releaseFreeMemory();
}
