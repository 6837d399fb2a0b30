import { closeSync, constants, openSync, readSync, writev } from "node:fs";
import { type FileHandle, mkdir, open, readdir, rename, stat, unlink } from "node:fs/promises";
import { dirname, join } from "node:path";
import { syncFolder } from "@sherd/storage";
import type { AppendFile, Disk } from "./disk.ts";

/** O_DSYNC saves a trip to the thread pool. Only Linux makes it flush the drive's own cache too. */
const WRITES_SYNC_THEMSELVES = process.platform === "linux";
const CREATE_FLAGS =
  constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | (WRITES_SYNC_THEMSELVES ? constants.O_DSYNC : 0);

async function withFile<T>(path: string, flags: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

function writeAll(descriptor: number, buffers: readonly Buffer[], done: (error: Error | null) => void): void {
  writev(descriptor, buffers, (error, written) => {
    let length = 0;
    for (const buffer of buffers) length += buffer.length;
    // A disk that fills up gives a short write first, and its reason only on the next try.
    if (error || written === length) done(error);
    else writeAll(descriptor, [Buffer.concat(buffers).subarray(written)], done);
  });
}

function appendFile(file: FileHandle): AppendFile {
  const write = (buffers: readonly Buffer[]): Promise<void> =>
    new Promise((resolve, reject) => writeAll(file.fd, buffers, (error) => (error ? reject(error) : resolve())));
  return {
    append: WRITES_SYNC_THEMSELVES ? write : (buffers) => write(buffers).then(() => file.datasync()),
    close: () => file.close(),
  };
}

/** Opens a real folder, and makes it if it is missing. */
export async function openNodeDisk(path: string): Promise<Disk> {
  await mkdir(path, { recursive: true });
  await syncFolder(dirname(path));
  await syncFolder(path);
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
    async create(name) {
      const file = await open(join(path, name), CREATE_FLAGS, 0o600);
      await syncFolder(path);
      return appendFile(file);
    },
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
