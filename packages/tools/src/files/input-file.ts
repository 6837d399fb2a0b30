import { type FileHandle, open } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { chunksOf, spool } from "./spool.ts";

const HEAD_BYTES = 256 * 1024;
const GZIP_MAGIC = Buffer.from([0x1f, 0x8b, 0x08]);

/** The length of a BSON document can spell the magic too. Then a zero ends the length, and a type follows. */
function isGzipped(start: Buffer, path: string | undefined): boolean {
  const isBson = /\.bson$/i.test(path ?? "") && start[3] === 0 && start[4] !== 0;
  return start.subarray(0, GZIP_MAGIC.length).equals(GZIP_MAGIC) && !isBson;
}

async function openSeekable(path: string | undefined): Promise<FileHandle> {
  if (path === undefined) return spool(process.stdin);
  const file = await open(path);
  const status = await file.stat();
  if (status.isFile()) return file;
  if (!status.isDirectory()) return spool(file.createReadStream());
  await file.close();
  throw new Error(`${path} is a folder; give one file`);
}

/** A file or a pipe, unzipped, that can be read many times. */
export class InputFile {
  readonly #file: FileHandle;
  readonly #sizeBytes: number;
  readonly #isGzipped: boolean;
  #readBytes = 0;

  private constructor(file: FileHandle, sizeBytes: number, isGzipped: boolean) {
    this.#file = file;
    this.#sizeBytes = sizeBytes;
    this.#isGzipped = isGzipped;
  }

  /** Standard input if there is no path. */
  static async open(path: string | undefined): Promise<InputFile> {
    const file = await openSeekable(path);
    const { buffer } = await file.read(Buffer.alloc(5), 0, 5, 0);
    return new InputFile(file, (await file.stat()).size, isGzipped(buffer, path));
  }

  /** How far the latest reading has come. */
  get fraction(): number {
    return this.#readBytes / this.#sizeBytes;
  }

  async *chunks(): AsyncGenerator<Buffer> {
    if (!this.#isGzipped) return yield* this.#stored();
    const unzipped = createGunzip({ chunkSize: HEAD_BYTES });
    try {
      // A failure reaches the reader through the last stream.
      yield* pipeline(Readable.from(this.#stored(), { highWaterMark: 1 }), unzipped, () => undefined);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      throw code?.startsWith("Z_") ? new Error(`the gzip file is damaged or cut short: ${message}`) : error;
    }
  }

  /** Enough of the start to tell the format. */
  async head(): Promise<Buffer> {
    let head = Buffer.alloc(0);
    for await (const chunk of this.chunks()) {
      head = Buffer.concat([head, chunk]);
      if (head.length >= HEAD_BYTES) break;
    }
    return head;
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  async *#stored(): AsyncGenerator<Buffer> {
    this.#readBytes = 0;
    for await (const chunk of chunksOf(this.#file)) {
      this.#readBytes += chunk.length;
      yield chunk;
    }
  }
}
