import { constants, writev, writevSync } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { promisify } from "node:util";
import { dropCachedPages } from "@sherd/storage";
import type { AppendFile } from "./disk.ts";
import type { SyncPace } from "./sync-pace.ts";

/** O_DSYNC saves a trip to the thread pool. Only Linux makes it flush the drive's own cache too. */
const WRITES_SYNC_THEMSELVES = process.platform === "linux";
const WRITE_FLAGS = constants.O_WRONLY | (WRITES_SYNC_THEMSELVES ? constants.O_DSYNC : 0);
const CREATE_FLAGS = WRITE_FLAGS | constants.O_CREAT | constants.O_TRUNC;
/** A larger write spends its time on its own bytes, and gains nothing from padding or from a spared thread switch. */
const SMALL_WRITE_BYTES = 128 * 1024;
const MAX_PADDING_BYTES = 1024 * 1024;
/**
 * A log is seldom read, so only its end stays in the system's cache. An hour of it would push the store's files out, and
 * on a virtual machine, memory that has just been freed costs far less to fill than any other.
 */
const CACHED_BYTES = 2 * 1024 * 1024;

const writeInPool = promisify(writev);
let zeros: Buffer | undefined;

/**
 * A padded file grows by a stretch of zeros at a time. A write into that stretch changes neither the file's size nor its
 * blocks, so the file system has no journal entry to sync with it, which halves its cost.
 */
export class NodeAppendFile implements AppendFile {
  readonly #file: FileHandle;
  readonly #isPadded: boolean;
  readonly #pace: SyncPace;
  #appendedBytes = 0;
  #fileBytes = 0;
  #droppedBytes = 0;

  static async create(path: string, isPadded: boolean, pace: SyncPace): Promise<NodeAppendFile> {
    return new NodeAppendFile(await open(path, CREATE_FLAGS, 0o600), isPadded, pace);
  }

  static async overwrite(path: string, pace: SyncPace): Promise<NodeAppendFile> {
    const { size } = await stat(path);
    const file = new NodeAppendFile(await open(path, WRITE_FLAGS), true, pace);
    file.#fileBytes = size;
    return file;
  }

  private constructor(file: FileHandle, isPadded: boolean, pace: SyncPace) {
    this.#file = file;
    this.#isPadded = isPadded;
    this.#pace = pace;
  }

  async append(buffers: readonly Buffer[], mayBlock = false): Promise<void> {
    let length = 0;
    for (const buffer of buffers) length += buffer.length;
    const isSmall = length <= SMALL_WRITE_BYTES;
    const end = this.#appendedBytes + length;
    const fits = end <= this.#fileBytes;
    let at = this.#appendedBytes;
    if (mayBlock && isSmall && fits && WRITES_SYNC_THEMSELVES) at += this.#writeHere(buffers);
    let rest = isSmall && !fits && this.#isPadded ? [...buffers, this.#padding()] : buffers;
    // A disk that fills up gives a short write first, and its reason only on the next try. The padding may be cut short.
    while (at < end) {
      if (at > this.#appendedBytes) rest = [Buffer.concat(buffers).subarray(at - this.#appendedBytes)];
      at += (await writeInPool(this.#file.fd, rest, at)).bytesWritten;
      this.#fileBytes = Math.max(this.#fileBytes, at);
    }
    if (!WRITES_SYNC_THEMSELVES) await this.#file.datasync();
    this.#appendedBytes = end;
    if (this.#isPadded && end - this.#droppedBytes >= CACHED_BYTES + MAX_PADDING_BYTES)
      this.#dropUpTo(end - CACHED_BYTES);
  }

  async close(): Promise<void> {
    try {
      if (this.#droppedBytes > 0) this.#dropUpTo(this.#fileBytes);
      if (this.#fileBytes === this.#appendedBytes) return;
      await this.#file.truncate(this.#appendedBytes);
      await this.#file.sync();
    } finally {
      await this.#file.close();
    }
  }

  #dropUpTo(endBytes: number): void {
    dropCachedPages(this.#file.fd, endBytes);
    this.#droppedBytes = endBytes;
  }

  /** As much again as the file has, so that a log that is seldom written stays small. */
  #padding(): Buffer {
    zeros ??= Buffer.alloc(MAX_PADDING_BYTES);
    return zeros.subarray(0, Math.min(this.#appendedBytes, MAX_PADDING_BYTES));
  }

  /** Gives how many bytes it wrote: none while the disk is slow. */
  #writeHere(buffers: readonly Buffer[]): number {
    const startMs = performance.now();
    if (!this.#pace.isQuick(startMs)) return 0;
    const written = writevSync(this.#file.fd, buffers, this.#appendedBytes);
    this.#pace.note(startMs, performance.now());
    return written;
  }
}
