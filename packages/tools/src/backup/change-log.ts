// The changes that follow a backup, in its folder `changes`. A file is a run of blocks, each a length and a gzipped BSON
// document. A block names the position that it follows, so a torn or missing one ends the log and leaves no silent gap.
import { existsSync } from "node:fs";
import { type FileHandle, mkdir, open, readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { Doc, parseBson, type Timestamp } from "@sherd/document";
import { syncFolder } from "@sherd/storage";

const CHANGES = "changes";
const FILE_NAME = /^\d{8}\.log$/;
const FILE_BYTES = 32 * 1024 * 1024;
const LENGTH_BYTES = 4;

export interface Block {
  /** It has the events after the first of these stream positions, up to the second. */
  readonly after: string;
  readonly through: string;
  /** With those before it, it has every write that was acknowledged by this time. */
  readonly completeAt: Timestamp;
  readonly events: Doc[];
}

async function fileNames(folder: string): Promise<string[]> {
  const path = join(folder, CHANGES);
  return existsSync(path) ? (await readdir(path)).filter((name) => FILE_NAME.test(name)).sort() : [];
}

/** Up to the first block that is not whole, which gzip's checksum tells. */
function* blocksIn(bytes: Buffer): Generator<Block> {
  for (let at = 0; at + LENGTH_BYTES <= bytes.length; at += LENGTH_BYTES + bytes.readUInt32LE(at)) {
    let block: Doc;
    try {
      block = parseBson(gunzipSync(bytes.subarray(at + LENGTH_BYTES, at + LENGTH_BYTES + bytes.readUInt32LE(at))));
    } catch {
      return;
    }
    yield Object.fromEntries(block.entries()) as unknown as Block;
  }
}

/** The unbroken chain of blocks from a position. `onGap` hears of whole blocks that lie beyond its end. */
export async function* readChangeLog(
  folder: string,
  start: string,
  onGap?: (file: string) => void,
): AsyncGenerator<Block> {
  let [position, strayIn]: [string, string | undefined] = [start, undefined];
  for (const name of await fileNames(folder)) {
    for (const block of blocksIn(await readFile(join(folder, CHANGES, name)))) {
      strayIn = block.after === position ? undefined : (strayIn ?? join(CHANGES, name));
      if (block.after !== position) continue;
      position = block.through;
      yield block;
    }
  }
  if (strayIn !== undefined) onGap?.(strayIn);
}

/** Each run starts a file of its own, so nothing is ever written behind a torn block. */
export class ChangeLogWriter {
  readonly #folder: string;
  #file: FileHandle | undefined;
  #sizeBytes = 0;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Resolves once the block is on the disk. */
  async append(block: Block): Promise<void> {
    const zipped = gzipSync(Doc.of({ ...block }).bson, { level: 1 });
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32LE(zipped.length);
    this.#file ??= await this.#nextFile();
    await this.#file.appendFile(Buffer.concat([length, zipped]));
    await this.#file.datasync();
    this.#sizeBytes += zipped.length;
    if (this.#sizeBytes >= FILE_BYTES) await this.close();
  }

  async close(): Promise<void> {
    await this.#file?.close();
    [this.#file, this.#sizeBytes] = [undefined, 0];
  }

  async #nextFile(): Promise<FileHandle> {
    const path = join(this.#folder, CHANGES);
    await mkdir(path, { recursive: true, mode: 0o700 });
    const number = Number.parseInt((await fileNames(this.#folder)).at(-1) ?? "0", 10) + 1;
    const file = await open(join(path, `${String(number).padStart(8, "0")}.log`), "wx", 0o600);
    for (const each of [path, this.#folder]) await syncFolder(each);
    return file;
  }
}
