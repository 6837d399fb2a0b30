import { type KeySpan, keyAfter } from "./key-span.ts";
import { documentKeyOfEntry } from "./keyspace.ts";
import type { Page } from "./page.ts";
import { Batch, NO_BYTES, RecordCursor } from "./records.ts";
import { DEFAULT_PAGE_BYTES, type Reader, type ReadOptions } from "./store-reader.ts";
import type { Writes } from "./write-set.ts";

/** Reads a store as it would be after some writes. The writes live in this thread, so no worker can take over. */
export class OverlayReader implements Reader {
  readonly #base: Reader;
  readonly #writes: Writes;

  constructor(base: Reader, writes: Writes) {
    this.#base = base;
    this.#writes = writes;
  }

  get(key: Buffer): Buffer | undefined {
    const written = this.#writes.find(key);
    return written === undefined ? this.#base.get(key) : (written ?? undefined);
  }

  read(span: KeySpan, options: ReadOptions = {}): Page {
    const { reverse = false, fetch, limit = Number.POSITIVE_INFINITY, maxBytes = DEFAULT_PAGE_BYTES } = options;
    const page = this.#base.read(span, options);
    const covered = reverse
      ? { start: page.rest?.end ?? span.start, end: span.end }
      : { start: span.start, end: page.rest?.start ?? span.end };
    const writes = this.#writes.within(covered, reverse);
    let write = writes.next().value;
    if (write === undefined && !(fetch && this.#writes.hasDocuments)) return page;

    const merged = new Batch(page.bytes.length + 256);
    const stored = page.cursor();
    const nextStored = (): string | undefined =>
      stored.next() ? stored.bytes.toString("latin1", stored.keyStart, stored.keyEnd) : undefined;
    let [count, rest] = [0, page.rest];
    for (let storedKey = nextStored(); storedKey !== undefined || write !== undefined; ) {
      let key: Buffer;
      let value: Buffer | null | undefined;
      if (write && (storedKey === undefined || (reverse ? write[0] >= storedKey : write[0] <= storedKey))) {
        key = Buffer.from(write[0], "latin1");
        value = write[1] && (options.keysOnly ? NO_BYTES : fetch ? this.get(documentKeyOfEntry(key)) : write[1]);
        if (write[0] === storedKey) storedKey = nextStored();
        write = writes.next().value;
      } else {
        key = stored.key();
        value = fetch ? this.#writes.find(documentKeyOfEntry(key)) : undefined;
        if (value === undefined) value = stored.value();
        storedKey = nextStored();
      }
      if (!value) continue;
      merged.put(key, value);
      if (++count < limit && merged.sizeBytes < maxBytes) continue;
      if (storedKey !== undefined || write !== undefined)
        rest = reverse ? { start: span.start, end: Buffer.from(key) } : { start: keyAfter(key), end: span.end };
      break;
    }
    const { bytes } = merged;
    return { count, rest, bytes, cursor: () => new RecordCursor(bytes) };
  }

  fitsCache(span: KeySpan): boolean {
    return this.#base.fitsCache(span);
  }
}
