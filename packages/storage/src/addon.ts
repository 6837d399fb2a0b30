import { loadAddon } from "@sherd/runtime";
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
  maxSteps: number,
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
  read(...parameters: [...PageRequest, containing: Uint8Array, target: Buffer, offset: number]): number | Buffer;
  scan(...parameters: PageRequest): Promise<Buffer>;
  write(store: number, batches: readonly Uint8Array[], sync: boolean): Promise<void>;
  /** Writes on this thread, or gives false and does nothing if the write would have to wait for room. */
  writeAtOnce(store: number, batches: readonly Uint8Array[]): boolean;
  takeSnapshot(store: number): number;
  releaseSnapshot(store: number, snapshot: number): void;
  approximateSize(store: number, start: Uint8Array, end: Uint8Array): number;
  lockFile(descriptor: number): boolean;
  alignedOffset(bytes: Uint8Array, alignment: number): number;
  crc32c(bytes: Uint8Array, start: number, end: number, previous: number): number;
  releaseFreeMemory(): void;
}

let loaded: { folder: string; addon: Addon } | undefined;

function load(): { folder: string; addon: Addon } {
  try {
    const { folder, calls } = loadAddon();
    return { folder, addon: calls as Addon };
  } catch (error) {
    throw new StorageError("addon", (error as Error).message);
  }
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

/** Memory whose address is a multiple of `alignment`, as a disk needs to take bytes straight from it. It is not cleared. */
export function allocateAligned(sizeBytes: number, alignment: number): Buffer {
  const memory = Buffer.allocUnsafeSlow(sizeBytes + alignment);
  const start = addon().alignedOffset(memory, alignment);
  return memory.subarray(start, start + sizeBytes);
}

/** Returns to the system the memory that any thread has freed. */
export function releaseFreeMemory(): void {
  addon().releaseFreeMemory();
}
