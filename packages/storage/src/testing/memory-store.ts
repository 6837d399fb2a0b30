import type { KeySpan } from "../key-span.ts";
import { keyAfter } from "../key-span.ts";
import { documentKeyOfEntry } from "../keyspace.ts";
import type { Page } from "../page.ts";
import { Batch, NO_BYTES, RecordCursor } from "../records.ts";
import { DEFAULT_PAGE_BYTES, type ScanOptions, StoreReader } from "../store-reader.ts";

/** Sorted by key. Keys are Latin-1, whose order is that of the bytes. */
type Rows = { readonly name: string; readonly key: Buffer; readonly value: Buffer }[];

export interface MemoryBehaviour {
  /** Takes the time of one operation that leaves the thread. It never ends if the process dies meanwhile. */
  readonly wait: () => Promise<void>;
  /** The most records that `scan` gives at once, so that a little data takes many pages. */
  readonly scanRecords: number;
}

function firstAtOrAbove(rows: Rows, name: string): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle].name < name) low = middle + 1;
    else high = middle;
  }
  return low;
}

function applyTo(rows: Rows, packed: Buffer): void {
  for (const cursor = new RecordCursor(packed); cursor.next(); ) {
    const name = packed.toString("latin1", cursor.keyStart, cursor.keyEnd);
    const at = firstAtOrAbove(rows, name);
    const exists = rows[at]?.name === name;
    if (cursor.deleted) rows.splice(at, exists ? 1 : 0);
    else if (exists) rows[at] = { name, key: rows[at].key, value: cursor.value() };
    else rows.splice(at, 0, { name, key: cursor.key(), value: cursor.value() });
  }
}

class MemoryReader extends StoreReader {
  readonly rows: Rows;
  readonly behaviour: MemoryBehaviour;

  constructor(rows: Rows, behaviour: MemoryBehaviour) {
    super({ folder: "memory", cacheBytes: 0, store: -1, snapshot: 0 });
    this.rows = rows;
    this.behaviour = behaviour;
  }

  override get(key: Buffer): Buffer | undefined {
    const name = key.toString("latin1");
    const row = this.rows[firstAtOrAbove(this.rows, name)];
    return row?.name === name ? row.value : undefined;
  }

  override read(span: KeySpan, options: ScanOptions = {}): Page {
    const { reverse, keysOnly, fetch, limit = Number.POSITIVE_INFINITY, maxBytes = DEFAULT_PAGE_BYTES } = options;
    const [start, end] = [span.start, span.end].map((key) => firstAtOrAbove(this.rows, key.toString("latin1")));
    const batch = new Batch();
    let [count, last] = [0, NO_BYTES];
    for (; count < Math.min(end - start, limit) && (count === 0 || batch.sizeBytes < maxBytes); count++) {
      const { key, value } = this.rows[reverse ? end - 1 - count : start + count];
      batch.put(key, keysOnly ? NO_BYTES : fetch ? this.get(documentKeyOfEntry(key)) : value);
      last = key;
    }
    const { bytes } = batch;
    const beyond = (): KeySpan => (reverse ? { ...span, end: last } : { ...span, start: keyAfter(last) });
    return { count, bytes, rest: count < end - start ? beyond() : undefined, cursor: () => new RecordCursor(bytes) };
  }

  /** Writes can come both before the page is read and between that and the answer. */
  override async scan(span: KeySpan, options: ScanOptions = {}): Promise<Page> {
    const { wait, scanRecords } = this.behaviour;
    await wait();
    const page = this.read(span, { ...options, limit: Math.min(options.limit ?? scanRecords, scanRecords) });
    await wait();
    return page;
  }

  override approximateSize(): number {
    return 0;
  }

  release(): void {}
}

/** A `Store` for the simulator, over files that outlive it. */
export class MemoryStore extends MemoryReader {
  readonly memoryBytes = 0;
  readonly #files: MemoryFiles;

  constructor(files: MemoryFiles, behaviour: MemoryBehaviour) {
    super([], behaviour);
    this.#files = files;
    for (const packed of files.writes) applyTo(this.rows, packed);
  }

  async write(packed: Buffer | readonly Buffer[], options?: { readonly sync?: boolean }): Promise<void> {
    const files = this.#files;
    if (files.owner !== this) return this.behaviour.wait();
    const copy = Buffer.concat(Buffer.isBuffer(packed) ? [packed] : packed);
    const count = files.writes.push(copy);
    applyTo(this.rows, copy);
    if (!options?.sync) return;
    await this.behaviour.wait();
    files.syncedWrites = Math.max(files.syncedWrites, count);
  }

  sync(): Promise<void> {
    return this.write([], { sync: true });
  }

  snapshot(): MemoryReader {
    return new MemoryReader([...this.rows], this.behaviour);
  }

  clear(span: KeySpan): Promise<void> {
    const batch = new Batch();
    for (const cursor = this.read(span, { maxBytes: Number.POSITIVE_INFINITY }).cursor(); cursor.next(); )
      batch.delete(cursor.key());
    return this.write(batch.bytes);
  }

  upgradeFormat(): void {}

  async close(): Promise<void> {}
}

/** Behaves as LevelDB's files do: writes are atomic and ordered, and a power loss takes any number of the unsynced ones. */
export class MemoryFiles {
  readonly writes: Buffer[] = [];
  syncedWrites = 0;
  /** The store of the running process. What is left of an earlier one can no longer write. */
  owner: MemoryStore | undefined;

  open(behaviour: MemoryBehaviour): MemoryStore {
    this.owner = new MemoryStore(this, behaviour);
    return this.owner;
  }

  losePower(keptShare: number): void {
    this.syncedWrites += Math.floor(keptShare * (this.writes.length - this.syncedWrites + 1));
    this.writes.length = this.syncedWrites;
  }
}
