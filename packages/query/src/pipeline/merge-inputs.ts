// Ways to make one stream of several.
import type { Doc, Value } from "@sherd/document";
import { BATCH_DOCUMENTS } from "./batching.ts";
import type { Batches } from "./host.ts";

/** An order of documents, by values that are worked out once for each. */
export interface Order {
  values(document: Doc): Value[];
  compare(a: Value[], b: Value[]): number;
}

export interface Keyed {
  readonly key: Value[];
  readonly document: Doc;
}

/** Reads one batch ahead, so that all inputs work at the same time. */
class ReadAhead<T> {
  readonly #iterator: AsyncIterator<T[]> | Iterator<T[]>;
  #next: Promise<PromiseSettledResult<IteratorResult<T[]>>[]> | undefined;

  constructor(source: AsyncIterable<T[]> | Iterable<T[]>) {
    this.#iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  start(): void {
    this.#next ??= Promise.allSettled([this.#iterator.next()]);
  }

  /** The next batch that has anything in it. */
  async take(): Promise<T[] | undefined> {
    for (;;) {
      this.start();
      const [outcome] = (await this.#next) as PromiseSettledResult<IteratorResult<T[]>>[];
      this.#next = undefined;
      if (outcome.status === "rejected") throw outcome.reason;
      if (outcome.value.done) return undefined;
      if (outcome.value.value.length > 0) return outcome.value.value;
    }
  }

  /** An input that is still working is ended once it answers; the caller does not wait for that. */
  async close(): Promise<void> {
    const closing = Promise.allSettled([this.#iterator.return?.()]);
    if (this.#next === undefined) await closing;
  }
}

function closeAll<T>(readers: readonly ReadAhead<T>[]): Promise<unknown> {
  return Promise.all(readers.map((reader) => reader.close()));
}

/** A batch of each input in turn, which keeps all of them busy; or, with `concatenate`, one input after the other. */
export async function* combine(inputs: readonly Batches[], concatenate: boolean): AsyncGenerator<Doc[]> {
  const readers = inputs.map((input) => new ReadAhead(input));
  try {
    for (const reader of readers) reader.start();
    for (let turn = 0; readers.length > 0; turn %= readers.length || 1) {
      const batch = await readers[turn].take();
      if (batch === undefined) {
        readers.splice(turn, 1);
        continue;
      }
      yield batch;
      readers[turn].start();
      if (!concatenate) turn++;
    }
  } finally {
    await closeAll(readers);
  }
}

interface Head {
  readonly reader: ReadAhead<Keyed>;
  readonly rank: number;
  batch: Keyed[];
  at: number;
}

/** Restores a heap whose root may be out of place. Of equal keys, the earlier run's comes first. */
function siftDown(heap: Head[], from: number, order: Order): void {
  const before = (a: Head, b: Head): boolean =>
    (order.compare(a.batch[a.at].key, b.batch[b.at].key) || a.rank - b.rank) < 0;
  const moved = heap[from];
  let at = from;
  for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
    if (!before(heap[child], moved)) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = moved;
}

/** A stable merge of sorted runs. It holds one batch of each. */
export async function* mergeRuns(
  runs: readonly (AsyncIterable<Keyed[]> | Iterable<Keyed[]>)[],
  order: Order,
): AsyncGenerator<Keyed[]> {
  const readers = runs.map((run) => new ReadAhead(run));
  try {
    for (const reader of readers) reader.start();
    const heap: Head[] = [];
    for (const [rank, reader] of readers.entries()) {
      const batch = await reader.take();
      if (batch !== undefined) heap.push({ reader, rank, batch, at: 0 });
    }
    for (let at = (heap.length >> 1) - 1; at >= 0; at--) siftDown(heap, at, order);
    let merged: Keyed[] = [];
    while (heap.length > 0) {
      const head = heap[0];
      merged.push(head.batch[head.at++]);
      const drained = head.at === head.batch.length;
      if (drained || merged.length === BATCH_DOCUMENTS) {
        yield merged;
        merged = [];
      }
      if (drained) {
        head.batch = (await head.reader.take()) ?? [];
        head.at = 0;
        if (head.batch.length === 0) {
          const last = heap.pop() as Head;
          if (last === head) return;
          heap[0] = last;
        }
      }
      siftDown(heap, 0, order);
    }
  } finally {
    await closeAll(readers);
  }
}

export function withKeys(documents: readonly Doc[], order: Order): Keyed[] {
  return documents.map((document) => ({ key: order.values(document), document }));
}

async function* keyedRun(input: Batches, order: Order): AsyncGenerator<Keyed[]> {
  for await (const batch of input) yield withKeys(batch, order);
}

/** Merges streams that are each in `order` already. */
export async function* mergeSorted(inputs: readonly Batches[], order: Order): AsyncGenerator<Doc[]> {
  const runs = inputs.map((input) => keyedRun(input, order));
  for await (const batch of mergeRuns(runs, order)) yield batch.map(({ document }) => document);
}
