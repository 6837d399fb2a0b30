import { setTimeout as sleep } from "node:timers/promises";
import { type Budget, SYSTEM_CLOCK } from "@sherd/runtime";
import type { Level } from "level";
import { addon, loadLevel } from "./addon.ts";
import { Compactor } from "./compactor.ts";
import { FORMAT_VERSION, lockFolder, prepareFolder, readFormat, removeSideFiles, writeFormat } from "./data-folder.ts";
import { ALL_KEYS, type KeySpan } from "./key-span.ts";
import { Batch } from "./records.ts";
import { resetSpillFolder } from "./spill-file.ts";
import { splitSpan } from "./split-span.ts";
import { explainFailure, StorageError } from "./storage-error.ts";
import { StoreInspection } from "./store-inspection.ts";
import { BLOCK_CACHE_SHARE, Snapshot, type StoreHandle, StoreReader } from "./store-reader.ts";
import { WriteQueue } from "./write-queue.ts";

export interface StoreOptions {
  /** For single rows and for blocks. Default 256 MiB. */
  readonly cacheBytes?: number;
  /** Called once, at the first failed write or damaged block. The store then refuses everything: stop the node. */
  readonly onFailure?: (error: Error) => void;
  /**
   * Sees the state that the files hold, while they are locked and before any is changed, and throws to leave them so.
   * If left out, a folder with any flaw is refused, even the harmless one of a write that a crash cut short.
   */
  readonly approve?: (found: StoreInspection) => Promise<void>;
}

export interface ClearOptions {
  /** A rest after each slice, which leaves the disk to others. */
  readonly pauseMs?: number;
  /** Stops between two slices, rejecting with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** `level` under Node is `classic-level`, which can also compact and report on itself. */
type Database = Level<Buffer, Buffer> & {
  compactRange(start: Buffer, end: Buffer): Promise<void>;
  getProperty(name: string): string;
};

const MIB = 1024 * 1024;
/** A write this small takes less time than handing it to another thread and back. */
const AT_ONCE_BYTES = 64 * 1024;
const LULL_MS = 10_000;
const LULL_BYTES = 64 * 1024;
const LEAST_FLUSHED_BYTES = 4 * MIB;
const NO_KEYS: KeySpan = { start: ALL_KEYS.end, end: ALL_KEYS.end };
const COMPACTED_SLICE_BYTES = 128 * MIB;
const SNAPSHOT_POLL_MS = 100;
const SNAPSHOT_PATIENCE_MS = 10_000;
const CLEAR_SLICE_KEYS = 2000;

/** A larger write buffer means less compaction, and a longer replay at the start. */
function tuningFor(cacheBytes: number): Record<string, number> {
  const writeBufferSize = (cacheBytes >= 256 * MIB ? 32 : 16) * MIB;
  // Two write buffers, and the tables' indexes and filters, come out of the blocks' share, unless that is too small.
  const blockBytes = cacheBytes * BLOCK_CACHE_SHARE - Math.min(2 * writeBufferSize + cacheBytes / 16, cacheBytes / 8);
  return {
    writeBufferSize,
    cacheSizeKiB: Math.ceil(blockBytes / 1024),
    maxFileSize: 8 * MIB,
    blockSize: 8 * 1024,
    blockRestartInterval: 4,
    maxOpenFiles: 2000,
  };
}

function refuseFlaws({ flaws }: StoreInspection, folder: string): void {
  if (flaws.length > 0) throw new StorageError("corrupt", `The store in ${folder} is damaged: ${flaws.join("; ")}`);
}

/** One LevelDB, with the folder to itself. */
export class Store extends StoreReader {
  readonly #database: Database;
  readonly #unlock: () => void;
  readonly #onFailure: StoreOptions["onFailure"];
  readonly #compactor = new Compactor(this, SYSTEM_CLOCK);
  readonly #writes = new WriteQueue(
    (batches, sync, sizeBytes) => this.#writeNow(batches, sync, sizeBytes),
    (record) => this.#compactor.noteDeletion(record),
  );
  readonly #lullTimer = setInterval(() => this.#flushInLull(), LULL_MS).unref();
  /** Written since the timer last ran, and since it last emptied the write buffer. */
  #recentBytes = 0;
  #unflushedBytes = 0;
  #format: number;
  #failure: Error | undefined;
  #compacted: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;

  /** Opens the store in `folder`, making both if need be. Rejects with a `StorageError` fit to show as it is. */
  static async open(folder: string, options: StoreOptions = {}): Promise<Store> {
    const Level = await loadLevel();
    const cacheBytes = options.cacheBytes ?? 256 * MIB;
    let unlock: (() => void) | undefined;
    let database: Database | undefined;
    try {
      const path = await prepareFolder(folder);
      unlock = lockFolder(path);
      const format = await readFormat(path);
      const found = await StoreInspection.of(path);
      if (options.approve) await options.approve(found);
      else refuseFlaws(found, folder);
      await found.mend();
      database = new Level(path, { ...tuningFor(cacheBytes), keyEncoding: "buffer", multithreading: true }) as Database;
      await database.open();
      const handle = { folder: path, cacheBytes, store: addon().storeId(path), snapshot: 0 };
      addon().reserveRowCache(handle.store, Math.floor(cacheBytes * (1 - BLOCK_CACHE_SHARE)));
      if (format === undefined) writeFormat(path);
      await resetSpillFolder(path);
      return new Store(database, handle, format ?? FORMAT_VERSION, unlock, options);
    } catch (error) {
      await database?.close();
      unlock?.();
      throw explainFailure(error, folder);
    }
  }

  private constructor(
    database: Database,
    handle: StoreHandle,
    format: number,
    unlock: () => void,
    options: StoreOptions,
  ) {
    super(handle, (error) => this.#fail(error));
    this.#database = database;
    this.#format = format;
    this.#unlock = unlock;
    this.#onFailure = options.onFailure;
  }

  /** Marks the folder with this release's format, which older releases refuse. Do it before storing anything new. */
  upgradeFormat(): void {
    if (this.#format === FORMAT_VERSION) return;
    writeFormat(this.handle.folder);
    this.#format = FORMAT_VERSION;
  }

  /** What the caches and the write buffers hold. */
  get memoryBytes(): number {
    this.#checkOpen();
    return (
      Number(this.#database.getProperty("leveldb.approximate-memory-usage")) + addon().rowCacheBytes(this.handle.store)
    );
  }

  /**
   * Applies packed records, all or none, after every earlier write. Leave the bytes unchanged until it resolves. They
   * then survive the death of the process; with `sync`, they and all before them also survive a loss of power.
   */
  write(packed: Buffer | readonly Buffer[], options?: { readonly sync?: boolean }): Promise<void> {
    try {
      this.#checkOpen();
      return this.#writes.add(Buffer.isBuffer(packed) ? [packed] : packed, options?.sync === true);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Resolves once every write made before this call, awaited or not, is on the disk. */
  sync(): Promise<void> {
    return this.write([], { sync: true });
  }

  /** Holds at least the writes that have resolved, and perhaps the one in flight. */
  snapshot(): Snapshot {
    this.#checkOpen();
    try {
      const snapshot = addon().takeSnapshot(this.handle.store);
      const taken = new Snapshot({ ...this.handle, snapshot }, (error) => this.#fail(error));
      taken.onRelease = this.#compactor.holdFor(snapshot);
      return taken;
    } catch (error) {
      throw this.#fail(explainFailure(error, this.handle.folder));
    }
  }

  /** Deletes a span from this store alone, in slices, and gives the number of keys. Nothing may write to it meanwhile. */
  async clear(span: KeySpan, { pauseMs, signal }: ClearOptions = {}): Promise<number> {
    await this.write([]);
    let count = 0;
    for await (const page of this.pages(span, { keysOnly: true, limit: CLEAR_SLICE_KEYS, fillCache: false })) {
      signal?.throwIfAborted();
      const batch = new Batch(page.bytes.length);
      for (const cursor = page.cursor(); cursor.next(); ) batch.delete(cursor.key());
      await this.write(batch.bytes);
      count += page.count;
      if (pauseMs && page.rest) await sleep(pauseMs);
    }
    return count;
  }

  /** Rewrites the files of a span, which frees the space of deleted keys. It goes in slices, and `close` waits for one. */
  async compact(span: KeySpan, budget?: Budget): Promise<void> {
    budget?.check();
    const halves = this.approximateSize(span) > COMPACTED_SLICE_BYTES ? splitSpan(this, span, 2) : [span];
    if (halves.length === 1) return this.#compactSlice(span);
    for (const half of halves) await this.compact(half, budget);
  }

  /**
   * Rewrites every file, so that none has a key or value that was deleted or overwritten before this call. It first
   * waits for the snapshots that can see those, and fails with `busy` if they last.
   */
  async purge(budget: Budget): Promise<void> {
    const earlier = new Set(this.#compactor.openSnapshots);
    for (
      let waitedMs = 0;
      this.#compactor.openSnapshots.some((each) => earlier.has(each));
      waitedMs += SNAPSHOT_POLL_MS
    ) {
      budget.check();
      if (waitedMs >= SNAPSHOT_PATIENCE_MS)
        throw new StorageError(
          "busy",
          "An open cursor or transaction still sees the deleted data. End it, and purge again",
        );
      await sleep(SNAPSHOT_POLL_MS);
    }
    await this.compact(ALL_KEYS, budget);
    // This begins a manifest that names only the new tables.
    await this.flush();
    await removeSideFiles(this.handle.folder);
  }

  /** Moves the write buffer into tables. */
  flush(): Promise<void> {
    return this.compact(NO_KEYS);
  }

  #compactSlice(span: KeySpan): Promise<void> {
    // One at a time, since each blocks a thread of the pool that writes need too.
    const compacted = this.#compacted.then(async () => {
      this.#checkOpen();
      await this.#database.compactRange(span.start, span.end);
      // LevelDB reports a failed compaction to the next write.
      if (this.#closed === undefined) await this.write([]);
    });
    this.#compacted = Promise.allSettled([compacted]);
    return compacted;
  }

  /** Finishes and syncs the waiting writes. Readers in any thread get a `closed` error from then on. */
  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  /** Tables are faster to read than a write buffer, can be divided among threads, and need no replay at a start. */
  #flushInLull(): void {
    const isLull = this.#recentBytes < LULL_BYTES;
    this.#unflushedBytes += this.#recentBytes;
    this.#recentBytes = 0;
    if (!isLull || this.#unflushedBytes < LEAST_FLUSHED_BYTES) return;
    this.#unflushedBytes = 0;
    // A failure reaches `onFailure`.
    this.flush().catch(() => undefined);
  }

  async #close(): Promise<void> {
    clearInterval(this.#lullTimer);
    this.#compactor.stop();
    try {
      if (this.#failure === undefined) await this.#writes.add([], true);
    } finally {
      await this.#database.close();
      this.#unlock();
    }
  }

  #checkOpen(): void {
    if (this.#failure !== undefined) throw this.#failure;
    if (this.#closed !== undefined) throw new StorageError("closed", `The store in ${this.handle.folder} is closed`);
  }

  async #writeNow(batches: readonly Buffer[], sync: boolean, sizeBytes: number): Promise<void> {
    if (this.#failure !== undefined) throw this.#failure;
    this.#recentBytes += sizeBytes;
    try {
      if (!sync && sizeBytes <= AT_ONCE_BYTES && addon().writeAtOnce(this.handle.store, batches)) return;
      await addon().write(this.handle.store, batches, sync);
    } catch (error) {
      throw this.#fail(explainFailure(error, this.handle.folder));
    }
  }

  #fail(error: Error): Error {
    if (this.#failure === undefined) {
      this.#failure = error;
      queueMicrotask(() => this.#onFailure?.(error));
    }
    return this.#failure;
  }
}
