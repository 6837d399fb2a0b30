import { constants, writeSync, writev } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { promisify } from "node:util";
import { allocateAligned } from "@sherd/storage";
import type { AppendFile } from "./disk.ts";
import type { SyncPace } from "./sync-pace.ts";

/** O_DSYNC saves a trip to the thread pool. Only Linux makes it flush the drive's own cache too. */
const WRITES_SYNC_THEMSELVES = process.platform === "linux";
const WRITE_FLAGS = constants.O_WRONLY | (WRITES_SYNC_THEMSELVES ? constants.O_DSYNC : 0);
const CREATE_FLAGS = WRITE_FLAGS | constants.O_CREAT | constants.O_TRUNC;
/** A multiple of every disk's sector. */
const BLOCK_BYTES = 4096;
/** A larger write spends its time on its own bytes, and gains nothing from padding or from a spared thread switch. */
const SMALL_WRITE_BYTES = 128 * 1024;
const MAX_PADDING_BYTES = 1024 * 1024;

const writeInPool = promisify(writev);
let zeros: Buffer | undefined;

function zerosOf(sizeBytes: number): Buffer {
  zeros ??= allocateAligned(MAX_PADDING_BYTES, BLOCK_BYTES).fill(0);
  return zeros.subarray(0, sizeBytes);
}

function inWholeBlocks(sizeBytes: number): number {
  return Math.ceil(sizeBytes / BLOCK_BYTES) * BLOCK_BYTES;
}

/**
 * Going past the system's cache takes a quarter off a sync's processor time, and keeps an hour of log from pushing the
 * store's files out of that cache. A file system that cannot do it gets the same writes through its cache. Some say so
 * only when they are written to, so the first block is written here; the file's first append replaces it.
 */
async function openDirect(path: string, flags: number): Promise<FileHandle> {
  let file: FileHandle | undefined;
  try {
    file = await open(path, flags | (constants.O_DIRECT ?? 0), 0o600);
    await file.write(zerosOf(BLOCK_BYTES), 0, BLOCK_BYTES, 0);
    return file;
  } catch (error) {
    await file?.close();
    if ((error as NodeJS.ErrnoException).code !== "EINVAL") throw error;
    return open(path, flags, 0o600);
  }
}

/**
 * It is written in whole blocks, so each write repeats the bytes of the last block and ends in zeros. A padded file also
 * grows by a stretch of zeros at a time. A write into that stretch changes neither the file's size nor its blocks, so the
 * file system has no journal entry to sync with it, which halves its cost.
 */
export class NodeAppendFile implements AppendFile {
  readonly #file: FileHandle;
  readonly #isPadded: boolean;
  readonly #pace: SyncPace;
  /** Where a small write is put together. Between writes it starts with the bytes of the file's last, unfinished block. */
  readonly #blocks = allocateAligned(BLOCK_BYTES + SMALL_WRITE_BYTES, BLOCK_BYTES);
  #appendedBytes = 0;
  #fileBytes = 0;

  static async create(path: string, isPadded: boolean, pace: SyncPace): Promise<NodeAppendFile> {
    return new NodeAppendFile(await openDirect(path, CREATE_FLAGS), isPadded, pace);
  }

  static async overwrite(path: string, pace: SyncPace): Promise<NodeAppendFile> {
    const { size } = await stat(path);
    const file = new NodeAppendFile(await openDirect(path, WRITE_FLAGS), true, pace);
    file.#fileBytes = size;
    return file;
  }

  private constructor(file: FileHandle, isPadded: boolean, pace: SyncPace) {
    this.#file = file;
    this.#isPadded = isPadded;
    this.#pace = pace;
  }

  async append(buffers: readonly Buffer[], mayBlock = false): Promise<void> {
    const keptBytes = this.#appendedBytes % BLOCK_BYTES;
    const start = this.#appendedBytes - keptBytes;
    let length = keptBytes;
    for (const buffer of buffers) length += buffer.length;
    const isSmall = length - keptBytes <= SMALL_WRITE_BYTES;
    const blocksBytes = inWholeBlocks(length);
    const blocks = isSmall ? this.#blocks : allocateAligned(blocksBytes, BLOCK_BYTES);
    let at = isSmall ? keptBytes : this.#blocks.copy(blocks, 0, 0, keptBytes);
    for (const buffer of buffers) {
      blocks.set(buffer, at);
      at += buffer.length;
    }
    blocks.fill(0, length, blocksBytes);

    const fits = start + blocksBytes <= this.#fileBytes;
    let written = mayBlock && isSmall && fits && WRITES_SYNC_THEMSELVES ? this.#writeHere(blocksBytes, start) : 0;
    // A disk that fills up gives a short write first, and its reason only on the next try. The padding may be cut short.
    for (let isFirst = true; written < length; isFirst = false) {
      const rest = [blocks.subarray(written, blocksBytes)];
      if (isFirst && isSmall && !fits && this.#isPadded) rest.push(this.#padding());
      written += (await writeInPool(this.#file.fd, rest, start + written)).bytesWritten;
      this.#fileBytes = Math.max(this.#fileBytes, start + written);
    }
    if (!WRITES_SYNC_THEMSELVES) await this.#file.datasync();
    this.#appendedBytes = start + length;
    if (length >= BLOCK_BYTES) blocks.copy(this.#blocks, 0, length - (length % BLOCK_BYTES), length);
  }

  async close(): Promise<void> {
    try {
      if (this.#fileBytes === this.#appendedBytes && this.#fileBytes > 0) return;
      await this.#file.truncate(this.#appendedBytes);
      await this.#file.sync();
    } finally {
      await this.#file.close();
    }
  }

  /** As much again as the file has, so that a log that is seldom written stays small. */
  #padding(): Buffer {
    return zerosOf(Math.min(inWholeBlocks(this.#appendedBytes), MAX_PADDING_BYTES));
  }

  /** Gives how many bytes it wrote: none while the disk is slow. */
  #writeHere(length: number, position: number): number {
    const startMs = performance.now();
    if (!this.#pace.isQuick(startMs)) return 0;
    const written = writeSync(this.#file.fd, this.#blocks, 0, length, position);
    this.#pace.note(startMs, performance.now());
    return written;
  }
}
