import type { Reader, Store } from "@sherd/storage";

/** The data as a read is to see it. */
export interface ReadView {
  /** Valid until the next `await`. */
  readonly reader: Reader;
  /** The data as it is now, until it is released. */
  hold(): HeldView;
}

export interface HeldView extends ReadView {
  release(): void;
}

/** A view that lasts until all who hold it have released it. */
export class SharedView implements HeldView {
  readonly reader: Reader;
  readonly #end: () => void;
  #holders = 1;

  constructor(reader: Reader, end: () => void) {
    this.reader = reader;
    this.#end = end;
  }

  hold(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders === 0) this.#end();
  }
}

/**
 * The store as the shard's definitions and ranges describe it. While a change to those is being written, the store is
 * ahead of them, and may already lack what they say it has; reads then see it as it was just before.
 */
export class Snapshots implements ReadView {
  readonly #store: Store;
  #beforeChange: SharedView | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  get reader(): Reader {
    return this.#beforeChange?.reader ?? this.#store;
  }

  hold(): SharedView {
    if (this.#beforeChange !== undefined) return this.#beforeChange.hold();
    const snapshot = this.#store.snapshot();
    return new SharedView(snapshot, () => snapshot.release());
  }

  beginChange(): void {
    this.#beforeChange = this.hold();
  }

  endChange(): void {
    this.#beforeChange?.release();
    this.#beforeChange = undefined;
  }
}
