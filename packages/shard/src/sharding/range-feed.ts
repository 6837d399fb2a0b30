import { Code, SherdError } from "@sherd/document";
import { Batch, type KeySpan } from "@sherd/storage";
import type { Shard } from "../member/shard.ts";

export type FeedParts = Pick<Shard, "store" | "watchApplied">;

const BATCH_BYTES = 256 * 1024;
/** For the keys of changed documents that wait to be sent. */
const MAX_CHANGED_BYTES = 32 * 1024 * 1024;
const KEY_OVERHEAD_BYTES = 48;
const FEW_CHANGES = 500;
const NOTHING: Buffer = Buffer.alloc(0);

/**
 * Gives a span's records in key order, and again those that change behind the scan. It holds keys, never values,
 * and no snapshot. One call at a time.
 */
export class RangeFeed {
  readonly close: () => void;
  readonly #shard: FeedParts;
  /** Keys as Latin-1. */
  readonly #changed = new Set<string>();
  #changedBytes = 0;
  #unscanned: KeySpan | undefined;
  #isScanning = false;

  constructor(shard: FeedParts, span: KeySpan) {
    this.#shard = shard;
    this.#unscanned = span;
    this.close = shard.watchApplied(span, (key) => this.#noteChange(key));
  }

  get isScanned(): boolean {
    return this.#unscanned === undefined;
  }

  /** Whether all that the store has of the span has been given. */
  get isDrained(): boolean {
    return this.isScanned && this.#changed.size === 0;
  }

  /** Whether more changes wait than should be left for the pause. */
  get isBehind(): boolean {
    return this.#changed.size > FEW_CHANGES;
  }

  async nextPage(): Promise<Buffer> {
    if (this.#unscanned === undefined) return NOTHING;
    this.#isScanning = true;
    const page = await this.#shard.store.scan(this.#unscanned, { maxBytes: BATCH_BYTES, fillCache: false });
    this.#isScanning = false;
    this.#unscanned = page.rest;
    return page.bytes;
  }

  /** The changed records as they are now, up to a batch of them. */
  nextChanges(): Buffer {
    if (this.#changedBytes > MAX_CHANGED_BYTES)
      throw new SherdError(Code.ExceededMemoryLimit, "the range changes faster than it can be copied");
    const batch = new Batch();
    for (const name of this.#changed) {
      if (batch.sizeBytes >= BATCH_BYTES) break;
      this.#changed.delete(name);
      this.#changedBytes -= name.length + KEY_OVERHEAD_BYTES;
      const key = Buffer.from(name, "latin1");
      if (this.#isAheadOfScan(key)) continue;
      const value = this.#shard.store.get(key);
      if (value === undefined) batch.delete(key);
      else batch.put(key, value);
    }
    return batch.bytes;
  }

  #isAheadOfScan(key: Buffer): boolean {
    return this.#unscanned !== undefined && key.compare(this.#unscanned.start) >= 0;
  }

  /** A page that is being read may miss a change, and nobody knows yet where it will end. */
  #noteChange(key: Buffer): void {
    if (this.#changedBytes > MAX_CHANGED_BYTES || (!this.#isScanning && this.#isAheadOfScan(key))) return;
    const { size } = this.#changed;
    this.#changed.add(key.toString("latin1"));
    if (this.#changed.size > size) this.#changedBytes += key.length + KEY_OVERHEAD_BYTES;
  }
}
