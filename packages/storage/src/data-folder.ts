import { existsSync } from "node:fs";
import { access, constants, mkdir, open, readFile, realpath, rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { StorageError } from "./storage-error.ts";

const FORMAT_VERSION = 1;
const FORMAT_FILE = "SHERD_FORMAT";

export async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, "r");
  await handle.sync().finally(() => handle.close());
}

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

/** Whether the folder holds a store. Throws if it holds one that this release cannot read. */
export async function checkFormat(folder: string): Promise<boolean> {
  const file = join(folder, FORMAT_FILE);
  const text = await readFile(file, "latin1").catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
  });
  if (text === undefined) return false;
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
  return true;
}

export async function writeFormat(folder: string): Promise<void> {
  const draft = join(folder, `${FORMAT_FILE}.new`);
  const handle = await open(draft, "w");
  try {
    await handle.writeFile(`${FORMAT_VERSION}\n`);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(draft, join(folder, FORMAT_FILE));
  await syncFolder(folder);
}
