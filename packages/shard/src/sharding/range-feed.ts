import { Code, SherdError } from "@sherd/document";
import type { KeySpan, Store } from "@sherd/storage";

const BATCH_BYTES = 256 * 1024;
/** For the keys of changed records that wait to be sent. */
const MAX_CHANGED_BYTES = 32 * 1024 * 1024;
const KEY_OVERHEAD_BYTES = 48;
const NO_KEYS: readonly string[] = [];

export interface ChangedRecord {
  readonly key: Buffer;
  /** The keys under which earlier versions of it may have been copied. */
  readonly copyKeys: readonly Buffer[];
  /** The scan has yet to come to it. */
  readonly isAhead: boolean;
}

/**
 * Gives the records of some spans in key order, and the keys of those that have changed meanwhile. It holds keys, never
 * values, and no snapshot. One call at a time.
 */
export class RangeFeed {
  readonly #store: Store;
  /** Ascending. */
  readonly #unscanned: KeySpan[];
  /** With their `copyKeys`, all as Latin-1. */
  readonly #changed = new Map<string, readonly string[]>();
  #changedBytes = 0;

  constructor(store: Store, spans: readonly KeySpan[]) {
    this.#store = store;
    this.#unscanned = [...spans];
  }

  /** Where the scan goes on, unless it has ended. */
  get next(): Buffer | undefined {
    return this.#unscanned.at(0)?.start;
  }

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  /** Whether all that it knows of has been given. */
  get isDrained(): boolean {
    return this.next === undefined && !this.hasChanges;
  }

  /** It has stopped noting changes, and is of no more use. */
  get hasOverflowed(): boolean {
    return this.#changedBytes > MAX_CHANGED_BYTES;
  }

  async nextPage(): Promise<Buffer> {
    const pages: Buffer[] = [];
    for (let roomBytes = BATCH_BYTES; this.#unscanned.length > 0 && roomBytes > 0; ) {
      const page = await this.#store.scan(this.#unscanned[0], { maxBytes: roomBytes, fillCache: false });
      pages.push(page.bytes);
      roomBytes -= page.bytes.length;
      if (page.rest === undefined) this.#unscanned.shift();
      else {
        this.#unscanned[0] = page.rest;
        break;
      }
    }
    return pages.length === 1 ? pages[0] : Buffer.concat(pages);
  }

  /** `copyKey` is the key that a copy of the record had before this change. */
  note(key: Buffer, copyKey?: Buffer): void {
    if (this.hasOverflowed) return;
    const [name, copyName] = [key.toString("latin1"), copyKey?.toString("latin1")];
    const known = this.#changed.get(name);
    if (known === undefined) this.#changedBytes += name.length + KEY_OVERHEAD_BYTES;
    if (copyName !== undefined && !known?.includes(copyName)) {
      this.#changed.set(name, [...(known ?? NO_KEYS), copyName]);
      this.#changedBytes += copyName.length + KEY_OVERHEAD_BYTES;
    } else if (known === undefined) this.#changed.set(name, NO_KEYS);
  }

  /** Gives changed records to `take`, which says how many bytes each has come to, until that makes a batch. */
  takeChanges(take: (record: ChangedRecord) => number): void {
    if (this.hasOverflowed)
      throw new SherdError(Code.ExceededMemoryLimit, "the documents change faster than they can be copied");
    const { next } = this;
    let takenBytes = 0;
    for (const [name, copyNames] of this.#changed) {
      if (takenBytes >= BATCH_BYTES) return;
      this.#changed.delete(name);
      for (const each of [name, ...copyNames]) this.#changedBytes -= each.length + KEY_OVERHEAD_BYTES;
      const key = Buffer.from(name, "latin1");
      const copyKeys = copyNames.map((each) => Buffer.from(each, "latin1"));
      takenBytes += name.length + take({ key, copyKeys, isAhead: next !== undefined && key.compare(next) >= 0 });
    }
  }
}
