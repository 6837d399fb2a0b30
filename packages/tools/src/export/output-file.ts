import { randomUUID } from "node:crypto";
import { createWriteStream, existsSync, realpathSync, statSync } from "node:fs";
import { open, rename, rm } from "node:fs/promises";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";

export type Content = AsyncIterable<string | Buffer> | Iterable<string>;

function pour(content: Content, sink: Writable, gzip: boolean): Promise<void> {
  return gzip ? pipeline(content, createGzip(), sink) : pipeline(content, sink);
}

export function refuseExisting(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error(`${path} exists; --overwrite replaces it`);
}

/** A file appears only when it is whole. Without a path the content goes to standard output. */
export async function writeOutput(path: string | undefined, content: Content, gzip: boolean): Promise<void> {
  if (path === undefined) return pour(content, process.stdout, gzip);
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isFile() === false) return pour(content, createWriteStream(path), gzip);
  const finalPath = existsSync(path) ? realpathSync(path) : path;
  const partialPath = `${finalPath}.${randomUUID().slice(0, 8)}.partial`;
  const file = await open(partialPath, "wx", existing?.mode).catch((error) => {
    throw Object.assign(error, { path });
  });
  try {
    await pour(content, file.createWriteStream({ flush: true }), gzip);
    await rename(partialPath, finalPath);
  } finally {
    await rm(partialPath, { force: true });
  }
}
