import { closeSync, openSync } from "node:fs";
import { access, constants, mkdir, readdir, readFile, realpath, rm, truncate } from "node:fs/promises";
import { dirname, join } from "node:path";
import { addon } from "./addon.ts";
import { replaceFile, syncFolder } from "./durable-file.ts";
import { StorageError } from "./storage-error.ts";

/** Of all that a cluster stores. Format 2 only adds to format 1, so an older folder opens as it is. */
export const FORMAT_VERSION = 2;
const FORMAT_FILE = "SHERD_FORMAT";

/** Makes the folder, durably, and gives its real path. */
export async function prepareFolder(folder: string): Promise<string> {
  const firstMade = await mkdir(folder, { recursive: true });
  await access(folder, constants.W_OK);
  const path = await realpath(folder);
  if (firstMade !== undefined) {
    const existing = dirname(await realpath(firstMade));
    for (let made = path; made.length > existing.length; made = dirname(made)) await syncFolder(dirname(made));
  }
  return path;
}

/** The folders that are locked in this thread. The lock of the file system keeps out only other processes. */
const lockedFolders = new Set<string>();

/** Takes LevelDB's own lock ahead of it, so that no files are judged while they change. Gives the way to release it. */
export function lockFolder(path: string): () => void {
  const inUse = (): StorageError =>
    new StorageError("locked", `The folder ${path} is in use by another Sherd node. Stop it or choose another folder`);
  if (lockedFolders.has(path)) throw inUse();
  const descriptor = openSync(join(path, "LOCK"), "a");
  const release = (): void => {
    closeSync(descriptor);
    lockedFolders.delete(path);
  };
  lockedFolders.add(path);
  try {
    if (addon().lockFile(descriptor)) return release;
    throw inUse();
  } catch (error) {
    release();
    throw error;
  }
}

/** The format of the store in the folder, if there is one. Throws if this release cannot read it. */
export async function readFormat(folder: string): Promise<number | undefined> {
  const file = join(folder, FORMAT_FILE);
  const text = await readFile(file, "latin1").catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
  });
  if (text === undefined) return undefined;
  if (!/^[1-9]\d*\n$/.test(text)) {
    throw new StorageError(
      "corrupt",
      `${file} is damaged: it should hold one number. Delete it if no later release has run here`,
    );
  }
  if (Number(text) > FORMAT_VERSION) {
    throw new StorageError(
      "format",
      `The folder ${folder} has format ${Number(text)}, and this Sherd reads up to ${FORMAT_VERSION}. Upgrade Sherd`,
    );
  }
  return Number(text);
}

export function writeFormat(folder: string): void {
  replaceFile(join(folder, FORMAT_FILE), `${FORMAT_VERSION}\n`);
}

/** LevelDB's notes on its compactions name keys, and what a start has cut off holds whole records. */
export async function removeSideFiles(folder: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (name === "LOG") await truncate(join(folder, name));
    else if (name === "LOG.old" || name.endsWith(".torn")) await rm(join(folder, name));
  }
}
