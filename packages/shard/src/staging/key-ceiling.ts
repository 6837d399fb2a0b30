import { compareKeys } from "@sherd/document";
import { documentSpan, type Store } from "@sherd/storage";

const LAST_KEY = { reverse: true, limit: 1, keysOnly: true };

/** A bound on a collection's document keys. Inserts with rising keys, such as ObjectIds, then need no look-up. */
export class KeyCeiling {
  #highest: Buffer = Buffer.alloc(0);
  #coversStore = false;

  /** From now on, `raise` it with every key that is staged. The store is searched off the main thread. */
  constructor(store: Store, collectionId: number, inFlight: Iterable<{ readonly key: Buffer }>) {
    for (const { key } of inFlight) this.raise(key);
    store.scan(documentSpan(collectionId), LAST_KEY).then(
      (page) => {
        const cursor = page.cursor();
        if (cursor.next()) this.raise(cursor.key());
        this.#coversStore = true;
      },
      // Every key is then looked up, which meets the same failure.
      () => undefined,
    );
  }

  raise(key: Buffer): void {
    if (compareKeys(key, this.#highest) > 0) this.#highest = key;
  }

  isBelow(key: Buffer): boolean {
    return this.#coversStore && compareKeys(key, this.#highest) > 0;
  }
}
