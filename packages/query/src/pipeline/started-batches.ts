import type { Doc } from "@sherd/document";
import type { Batches } from "./host.ts";

/** A stream whose first batch is asked for at once. Its owner must read it to the end or `close` it. */
export class StartedBatches implements Batches {
  readonly #rest: AsyncIterator<Doc[]>;
  #first: Promise<IteratorResult<Doc[]>> | undefined;

  constructor(batches: Batches) {
    this.#rest = batches[Symbol.asyncIterator]();
    this.#first = this.#rest.next();
    // A failure counts only when the stream is read.
    this.#first.catch(() => undefined);
  }

  [Symbol.asyncIterator](): AsyncIterator<Doc[]> {
    return {
      next: () => {
        const step = this.#first ?? this.#rest.next();
        this.#first = undefined;
        return step;
      },
    };
  }

  async close(): Promise<void> {
    await this.#rest.return?.();
  }
}
