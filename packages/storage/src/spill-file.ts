import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { Code, SherdError } from "@sherd/document";
import type { SpillFile } from "@sherd/query";
import type { StoreHandle } from "./store-reader.ts";

const SPILL_FOLDER = "spill";

/** Empties the spill folder of a store whose lock the caller holds. */
export async function resetSpillFolder(storeFolder: string): Promise<void> {
  await rm(join(storeFolder, SPILL_FOLDER), { recursive: true, force: true });
  await mkdir(join(storeFolder, SPILL_FOLDER));
}

function spilling<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const isFull = code === "ENOSPC" || code === "EDQUOT" || code === "EFBIG";
    throw new SherdError(
      isFull ? Code.OutOfDiskSpace : Code.OperationFailed,
      `The operation needs a temporary file and cannot use one: ${message}`,
    );
  }
}

class OpenFile implements SpillFile {
  #descriptor: number | undefined;
  #sizeBytes = 0;

  constructor(path: string, flags: string) {
    this.#descriptor = openSync(path, flags, 0o600);
  }

  append(bytes: Buffer): void {
    const descriptor = this.#openDescriptor();
    for (let done = 0; done < bytes.length; ) {
      done += spilling(() => writeSync(descriptor, bytes, done, bytes.length - done, this.#sizeBytes + done));
    }
    this.#sizeBytes += bytes.length;
  }

  read(position: number, length: number): Buffer {
    const descriptor = this.#openDescriptor();
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length; ) {
      const count = spilling(() => readSync(descriptor, bytes, done, length - done, position + done));
      if (count === 0)
        throw new RangeError(`A spill file of ${this.#sizeBytes} bytes ends before ${position + length}`);
      done += count;
    }
    return bytes;
  }

  remove(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  /** After `remove` the number may belong to another file. */
  #openDescriptor(): number {
    if (this.#descriptor === undefined) throw new Error("The spill file has been removed");
    return this.#descriptor;
  }
}

/** A new name for a temporary file on the disk of a store, or in any other folder. */
export function spillPath(where: StoreHandle | string): string {
  const folder = typeof where === "string" ? where : join(where.folder, SPILL_FOLDER);
  return join(folder, `sherd-${randomUUID()}.spill`);
}

/** Works in any thread. The file loses its name at once, so that the system frees it however the thread or the process ends. */
export function createSpillFile(where: StoreHandle | string): SpillFile {
  const path = spillPath(where);
  const file = openSharedSpillFile(path, "create");
  spilling(() => unlinkSync(path));
  return file;
}

/** A file that one thread writes and another reads. `remove` only closes it: whoever chose the path deletes it. */
export function openSharedSpillFile(path: string, mode: "create" | "read"): SpillFile {
  return spilling(() => new OpenFile(path, mode === "create" ? "wx+" : "r"));
}
