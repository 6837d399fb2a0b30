import type { Budget } from "@sherd/runtime";
import { addon } from "./addon.ts";
import type { KeySpan } from "./key-span.ts";
import { type Page, StoredPage } from "./page.ts";
import { NO_BYTES } from "./records.ts";
import { explainFailure, StorageError } from "./storage-error.ts";

/** The rest of the cache keeps single rows. */
export const BLOCK_CACHE_SHARE = 0.75;

/** Names an open store, or a snapshot of it, in every thread of this process. It survives `postMessage`. */
export interface StoreHandle {
  readonly folder: string;
  readonly cacheBytes: number;
  readonly store: number;
  readonly snapshot: number;
}

export interface ScanOptions {
  readonly reverse?: boolean;
  /** The most records in a page, at least 1. */
  readonly limit?: number;
  /** A page ends with the record that takes it to this size. Default 256 KiB. */
  readonly maxBytes?: number;
  /** Gives every record an empty value. */
  readonly keysOnly?: boolean;
  /** For a span of index entries: each entry's value is its document, as of the same instant as the entry. */
  readonly fetch?: boolean;
  /** Whether blocks read from disk enter the cache. Default true; for a long scan, pass `fitsCache(span)`. */
  readonly fillCache?: boolean;
}

export interface ReadOptions extends ScanOptions {
  /** A value that lacks these bytes may be given as an empty BSON document, which spares copying it. */
  readonly containing?: Buffer | undefined;
  /** Memory for the page, used if it fits. Reusing it spares the allocation, and overwrites the page before. */
  readonly into?: Buffer;
  /**
   * Bounds the steps over deleted keys, which are spent from it. The page may then be empty although the span is not.
   * Without it, the read goes on until it has a record, however long that takes.
   */
  readonly budget?: Budget;
}

/** What a query reads through: a store, a snapshot, or either with uncommitted writes laid over it. */
export interface Reader {
  get(key: Buffer): Buffer | undefined;
  /** Reads the first page of a span. It may be short or empty, and only its `rest` tells whether the span has more. */
  read(span: KeySpan, options?: ReadOptions): Page;
  /** Whether a scan of the span may fill the cache. */
  fitsCache(span: KeySpan): boolean;
}

export const DEFAULT_PAGE_BYTES = 256 * 1024;
const MAX_COUNT = 2 ** 30;
/** For a call on a thread of its own, which holds up only the closing of the store. */
const BACKGROUND_STEPS = 2 ** 17;
const SURVEY_FLAG = 16;
const SURVEY: ScanOptions = { keysOnly: true, fillCache: false, limit: 256 };
const NO_OPTIONS: ReadOptions = {};

/** Small results share a slab, because a Buffer with memory of its own costs more than the read that fills it. */
const SLAB_BYTES = 64 * 1024;
const MIN_SLAB_ROOM_BYTES = 4 * 1024;
let slab = Buffer.alloc(0);
let slabUsed = 0;

function makeSlabRoom(): void {
  if (slab.length - slabUsed >= MIN_SLAB_ROOM_BYTES) return;
  slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
  slabUsed = 0;
}

/** To V8, a Buffer from an addon has a class of its own, and each function that meets one would be compiled again. */
function adopt(buffer: Buffer): Buffer {
  return buffer.subarray();
}

function flagsOf({ reverse, keysOnly, fetch, fillCache }: ScanOptions): number {
  return (reverse ? 1 : 0) | (keysOnly ? 2 : 0) | (fetch ? 4 : 0) | (fillCache === false ? 0 : 8);
}

function limitOf(options: ScanOptions): number {
  return Math.min(options.limit ?? MAX_COUNT, MAX_COUNT);
}

function maxBytesOf(options: ScanOptions): number {
  return Math.min(options.maxBytes ?? DEFAULT_PAGE_BYTES, MAX_COUNT);
}

/**
 * Reads a store or a snapshot. Each call sees whole writes only, and at least those that had resolved before it.
 * A worker thread makes its own reader from the `handle` of another; it needs no closing.
 * Small results share their memory with others, so copy what you keep for long.
 */
export class StoreReader implements Reader {
  readonly handle: StoreHandle;
  readonly #addon = addon();
  readonly #onFatal: ((error: StorageError) => void) | undefined;

  constructor(handle: StoreHandle, onFatal?: (error: StorageError) => void) {
    this.handle = handle;
    this.#onFatal = onFatal;
  }

  get(key: Uint8Array): Buffer | undefined {
    makeSlabRoom();
    try {
      const result = this.#addon.get(this.handle.store, this.handle.snapshot, key, slab, slabUsed);
      if (typeof result !== "number") return result && adopt(result);
      slabUsed += result;
      return slab.subarray(slabUsed - result, slabUsed);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** Reads the first page of a span on this thread: for short spans, and for any span in a worker. */
  read(span: KeySpan, options: ReadOptions = NO_OPTIONS): Page {
    const { budget } = options;
    let page = this.#read(span, options, flagsOf(options), budget?.stepsPerCall ?? BACKGROUND_STEPS);
    if (page.ranOutOfSteps) budget?.spend(budget.stepsPerCall);
    while (page.count === 0 && page.rest !== undefined && budget === undefined)
      page = this.#read(page.rest, options, flagsOf(options), BACKGROUND_STEPS);
    return page;
  }

  /** About the first or the last key that the span has on disk, live or deleted. */
  outerKey(span: KeySpan, reverse: boolean): Buffer | undefined {
    const options = { ...SURVEY, reverse, limit: 1 };
    const page = this.#read(span, options, flagsOf(options) | SURVEY_FLAG, 1);
    const cursor = page.cursor();
    return cursor.next() ? cursor.key() : page.rest?.[reverse ? "end" : "start"];
  }

  #read(span: KeySpan, options: ReadOptions, flags: number, maxSteps: number): StoredPage {
    makeSlabRoom();
    const target = options.into ?? slab;
    const offset = options.into ? 0 : slabUsed;
    const reverse = options.reverse === true;
    try {
      const result = this.#addon.read(
        this.handle.store,
        this.handle.snapshot,
        span.start,
        span.end,
        flags,
        limitOf(options),
        maxBytesOf(options),
        maxSteps,
        options.containing ?? NO_BYTES,
        target,
        offset,
      );
      if (typeof result !== "number") return new StoredPage(adopt(result), 0, result.length, span, reverse);
      if (target === slab) slabUsed += result;
      return new StoredPage(target, offset, offset + result, span, reverse);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** Reads the first page of a span on another thread. It is empty only if the span is. */
  async scan(span: KeySpan, options: ScanOptions = NO_OPTIONS): Promise<Page> {
    let page = await this.#scan(span, options, flagsOf(options));
    while (page.count === 0 && page.rest !== undefined) page = await this.#scan(page.rest, options, flagsOf(options));
    return page;
  }

  /** Measures the live and the dead bytes at one end of a span, on another thread. */
  survey(span: KeySpan, reverse: boolean): Promise<Pick<StoredPage, "rest" | "liveBytes" | "deadBytes">> {
    const options = { ...SURVEY, reverse };
    return this.#scan(span, options, flagsOf(options) | SURVEY_FLAG);
  }

  async #scan(span: KeySpan, options: ScanOptions, flags: number): Promise<StoredPage> {
    const { store, snapshot } = this.handle;
    try {
      const { start, end } = span;
      const bytes = await this.#addon.scan(
        store,
        snapshot,
        start,
        end,
        flags,
        limitOf(options),
        maxBytesOf(options),
        BACKGROUND_STEPS,
      );
      return new StoredPage(adopt(bytes), 0, bytes.length, span, options.reverse === true);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** Scans a whole span, a page at a time, and yields no empty page. A large span leaves the cache as it is. */
  async *pages(span: KeySpan, options: ScanOptions = NO_OPTIONS): AsyncGenerator<Page, void> {
    const settled = { ...options, fillCache: options.fillCache ?? this.fitsCache(span) };
    for (let rest: KeySpan | undefined = span; rest !== undefined; ) {
      const page: Page = await this.scan(rest, settled);
      rest = page.rest;
      if (page.count > 0) yield page;
    }
  }

  /** Compressed bytes on disk. It leaves out the newest writes, which are still in the write buffer. */
  approximateSize(span: KeySpan): number {
    try {
      return this.#addon.approximateSize(this.handle.store, span.start, span.end);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** Whether a scan of the span may fill the cache. Blocks are cached uncompressed, at about twice their size. */
  fitsCache(span: KeySpan): boolean {
    return this.approximateSize(span) * 4 <= this.handle.cacheBytes * BLOCK_CACHE_SHARE;
  }

  #explain(cause: unknown): Error {
    const error = explainFailure(cause, this.handle.folder);
    if (error instanceof StorageError && error.kind === "corrupt") this.#onFatal?.(error);
    return error;
  }
}

/** The store as it was at one instant. Until it is released, the disk keeps what later writes replace. */
export class Snapshot extends StoreReader {
  onRelease: (() => void) | undefined;

  /** Safe to call twice, and after the store has closed. */
  release(): void {
    addon().releaseSnapshot(this.handle.store, this.handle.snapshot);
    this.onRelease?.();
  }
}

/** Copies of a span's first keys: at least one, unless it has none. */
export function firstKeys(reader: Reader, span: KeySpan, options: Pick<ScanOptions, "reverse" | "limit">): Buffer[] {
  const keys: Buffer[] = [];
  for (let rest: KeySpan | undefined = span; rest !== undefined && keys.length === 0; ) {
    const page = reader.read(rest, { ...options, keysOnly: true });
    for (const cursor = page.cursor(); cursor.next(); ) keys.push(Buffer.from(cursor.key()));
    rest = page.rest;
  }
  return keys;
}
