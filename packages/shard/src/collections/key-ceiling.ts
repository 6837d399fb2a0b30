import { compareKeys } from "@sherd/document";
import { documentSpan, type Store, type WriteSet } from "@sherd/storage";

const LAST_KEY = { reverse: true, limit: 1, keysOnly: true };

/** A bound on a collection's document keys. Inserts with rising keys, such as ObjectIds, then need no look-up. */
export class KeyCeiling {
  #highest: Buffer = Buffer.alloc(0);
  #coversStore = false;

  /** From now on, `raise` it with every key that is staged. The store is searched off the main thread. */
  constructor(store: Store, collectionId: number, uncommitted: WriteSet) {
    const [last] = uncommitted.within(documentSpan(collectionId), true);
    if (last !== undefined) this.raise(Buffer.from(last[0], "latin1"));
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
