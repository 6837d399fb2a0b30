import { existsSync } from "node:fs";
import { access, constants, mkdir, readFile, realpath } from "node:fs/promises";
import { dirname, join } from "node:path";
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

/** The format of the store in the folder, if there is one. Throws if this release cannot read it. */
export async function readFormat(folder: string): Promise<number | undefined> {
  const file = join(folder, FORMAT_FILE);
  const text = await readFile(file, "latin1").catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
  });
  if (text === undefined) return undefined;
  if (!/^[1-9]\d*\n$/.test(text)) throw new StorageError("corrupt", `${file} is damaged: it should hold one number`);
  if (Number(text) > FORMAT_VERSION) {
    throw new StorageError(
      "format",
      `The folder ${folder} has format ${Number(text)}, and this Sherd reads up to ${FORMAT_VERSION}. Upgrade Sherd`,
    );
  }
  // Without this file LevelDB would start afresh and delete every table.
  if (!existsSync(join(folder, "CURRENT"))) {
    throw new StorageError("corrupt", `The store in ${folder} has lost its file CURRENT. Restore a backup`);
  }
  return Number(text);
}

export function writeFormat(folder: string): void {
  replaceFile(join(folder, FORMAT_FILE), `${FORMAT_VERSION}\n`);
}
