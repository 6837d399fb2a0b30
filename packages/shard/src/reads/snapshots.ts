import type { Snapshot, Store, StoreReader } from "@sherd/storage";

/** A snapshot that lasts until all who hold it have released it. */
export class SharedSnapshot {
  readonly reader: Snapshot;
  #holders = 1;

  constructor(reader: Snapshot) {
    this.reader = reader;
  }

  hold(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.reader.release();
  }
}

/**
 * The store as the shard's definitions and ranges describe it. While a change to those is being written, the store is
 * ahead of them, and may already lack what they say it has; reads then see it as it was just before.
 */
export class Snapshots {
  readonly #store: Store;
  #beforeChange: SharedSnapshot | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Valid until the next `await`. */
  get reader(): StoreReader {
    return this.#beforeChange?.reader ?? this.#store;
  }

  hold(): SharedSnapshot {
    return this.#beforeChange?.hold() ?? new SharedSnapshot(this.#store.snapshot());
  }

  beginChange(): void {
    this.#beforeChange = this.hold();
  }

  endChange(): void {
    this.#beforeChange?.release();
    this.#beforeChange = undefined;
  }
}
