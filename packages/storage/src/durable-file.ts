import { open, rename, writeFile } from "node:fs/promises";
import { dirname } from "node:path";

export async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, "r");
  await handle.sync().finally(() => handle.close());
}

/** After a crash or a loss of power, the file is as it was or has all of `text`. */
export async function replaceFile(file: string, text: string, mode?: number): Promise<void> {
  const draft = `${file}.${process.pid}.new`;
  await writeFile(draft, text, { mode, flush: true });
  await rename(draft, file);
  await syncFolder(dirname(file));
}
