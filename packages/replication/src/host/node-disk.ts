import { closeSync, constants, openSync, readSync } from "node:fs";
import { type FileHandle, mkdir, open, readdir, rename, stat, unlink } from "node:fs/promises";
import { dirname, join } from "node:path";
import { syncFolder } from "@sherd/storage";
import type { Disk } from "./disk.ts";
import { NodeAppendFile } from "./node-append-file.ts";
import { SyncPace } from "./sync-pace.ts";

async function withFile<T>(path: string, flags: string | number, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/** Opens a real folder, and makes it if it is missing. */
export async function openNodeDisk(path: string): Promise<Disk> {
  await mkdir(path, { recursive: true });
  await syncFolder(dirname(path));
  await syncFolder(path);
  const pace = new SyncPace();
  return {
    path,
    list: () => readdir(path),
    size: async (name) => (await stat(join(path, name))).size,
    read: (name, offset, length) =>
      withFile(join(path, name), "r", async (file) => {
        const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
        return buffer.subarray(0, bytesRead);
      }),
    readSync(name, offset, length) {
      const descriptor = openSync(join(path, name), "r");
      try {
        const buffer = Buffer.allocUnsafe(length);
        return buffer.subarray(0, readSync(descriptor, buffer, 0, length, offset));
      } finally {
        closeSync(descriptor);
      }
    },
    async create(name, options) {
      const file = await NodeAppendFile.create(join(path, name), options?.isPadded === true, pace);
      await syncFolder(path);
      return file;
    },
    overwrite: (name) => NodeAppendFile.overwrite(join(path, name), pace),
    jot: (name, bytes) =>
      withFile(join(path, name), constants.O_WRONLY | constants.O_CREAT, (file) => file.writeFile(bytes)),
    truncate: (name, length) =>
      withFile(join(path, name), "r+", async (file) => {
        await file.truncate(length);
        await file.sync();
      }),
    async rename(from, to) {
      await rename(join(path, from), join(path, to));
      await syncFolder(path);
    },
    async remove(name) {
      await unlink(join(path, name));
      await syncFolder(path);
    },
  };
}
