import { BsonWriter, copyBytes, Doc } from "@sherd/document";
import type { Batches, PipelineHost } from "./host.ts";
import { footprint, keep, memoryLimitOf, StageMemory } from "./memory.ts";
import { type Keyed, mergeRuns, type Order, withKeys } from "./merge-inputs.ts";
import { BLOCK_BYTES, type Block, SpillBlocks } from "./spill-blocks.ts";

/** Sorting this many takes a few milliseconds, so no single step of a large sort holds the thread for longer. */
const RUN_DOCUMENTS = 4096;
/** A `Keyed`, its `Doc` and their slots. */
const ENTRY_BYTES = 128;
const FIRST_PAGE_BYTES = 2048;

/**
 * A stable external merge sort. Documents are copied into pages, sorted in short runs, and the runs merged: to a
 * spill file whenever memory is full, and to the reader at the end. The owner must `close` it.
 */
export class Sorter {
  readonly #order: Order;
  readonly #host: PipelineHost;
  readonly #limit: number;
  readonly #spill: SpillBlocks;
  readonly #memory: StageMemory;
  readonly #spilledRuns: Block[][] = [];
  #runs: Keyed[][] = [];
  #unsorted: Keyed[] = [];
  #count = 0;
  #bytes = 0;
  #page: Buffer = Buffer.alloc(0);
  #pageLength = 0;
  /** Once `limit` documents are known to come no later than this key, only earlier ones matter. */
  #cutoff: Keyed["key"] | undefined;

  /** With a `limit`, only the first that many are kept. */
  constructor(order: Order, host: PipelineHost, stage: string, limit = Number.POSITIVE_INFINITY) {
    this.#order = order;
    this.#host = host;
    this.#limit = limit;
    this.#memory = new StageMemory(host);
    this.#spill = new SpillBlocks(host, stage);
  }

  async add(documents: readonly Doc[]): Promise<void> {
    const memoryLimit = memoryLimitOf(this.#host);
    const { budget } = this.#host;
    for (const document of documents) {
      if (budget.due()) await budget.pause();
      const key = this.#order.values(document);
      if (this.#cutoff !== undefined && this.#order.compare(key, this.#cutoff) >= 0) continue;
      this.#store(key, document);
      const full = this.#memory.hold(this.#bytes);
      if (this.#count > this.#limit && (full || this.#count >= 2 * this.#limit + 64)) {
        await this.#dropPastLimit();
        // Spill now rather than prune again a few documents later.
        if (this.#memory.hold(this.#bytes) || this.#bytes > memoryLimit * 0.9) await this.spill();
      } else if (full) await this.spill();
    }
    await this.#host.budget.pause();
  }

  /** Writes all that is in memory to disk. */
  async spill(): Promise<void> {
    const blocks: Block[] = [];
    const writer = new BsonWriter(2 * BLOCK_BYTES);
    const flush = (): void => {
      blocks.push(this.#spill.write(writer.view()));
      writer.reset();
    };
    for await (const batch of this.#merge(this.#takeMemory())) {
      for (const { document } of batch) {
        writer.document(document);
        if (writer.length >= BLOCK_BYTES) flush();
      }
    }
    if (writer.length > 0) flush();
    this.#spilledRuns.push(blocks);
    this.#memory.hold(0);
  }

  /** All that was added, in order. */
  sorted(): AsyncGenerator<Doc[]> {
    return this.#documents([...this.#spilledRuns.map((blocks) => this.#readRun(blocks)), ...this.#takeMemory()]);
  }

  close(): void {
    this.#spill.close();
    this.#memory.hold(0);
  }

  #store(key: Keyed["key"], original: Doc): void {
    const source = original.source ?? original.bson;
    const size = source.readInt32LE(original.offset);
    if (this.#pageLength + size > this.#page.length) {
      const grown = Math.min(Math.max(FIRST_PAGE_BYTES, 2 * this.#page.length), BLOCK_BYTES);
      this.#page = Buffer.allocUnsafe(size > BLOCK_BYTES / 8 ? size : Math.max(size, grown));
      this.#pageLength = 0;
    }
    copyBytes(source, original.offset, original.offset + size, this.#page, this.#pageLength);
    const entry = { key: keep(key), document: Doc.fromBson(this.#page, this.#pageLength) };
    this.#pageLength += size;
    this.#bytes += size + ENTRY_BYTES + footprint(entry.key);
    this.#count++;
    if (this.#unsorted.push(entry) === RUN_DOCUMENTS) this.#finishRun();
  }

  #finishRun(): void {
    if (this.#unsorted.length === 0) return;
    this.#runs.push(this.#unsorted.sort((a, b) => this.#order.compare(a.key, b.key)));
    this.#unsorted = [];
  }

  #takeMemory(): Keyed[][][] {
    this.#finishRun();
    const runs = this.#runs.map((run) => [run]);
    this.#runs = [];
    this.#count = 0;
    this.#bytes = 0;
    return runs;
  }

  async *#merge(runs: readonly Iterable<Keyed[]>[]): AsyncGenerator<Keyed[]> {
    let left = this.#limit;
    for await (const batch of mergeRuns(runs, this.#order)) {
      yield batch.length > left ? batch.slice(0, left) : batch;
      left -= batch.length;
      if (left <= 0) return;
      await this.#host.budget.pause();
    }
  }

  async *#documents(runs: readonly Iterable<Keyed[]>[]): AsyncGenerator<Doc[]> {
    for await (const batch of this.#merge(runs)) yield batch.map(({ document }) => document);
  }

  /** The survivors move to new pages, or a few of them would keep all the old ones alive. */
  async #dropPastLimit(): Promise<void> {
    for await (const batch of this.#merge(this.#takeMemory())) {
      for (const { key, document } of batch) this.#store(key, document);
      this.#cutoff = batch[batch.length - 1].key;
    }
  }

  *#readRun(blocks: readonly Block[]): Generator<Keyed[]> {
    for (const block of blocks) yield withKeys(this.#spill.read(block), this.#order);
  }
}

/** Sorts a stream within the host's memory limit. With a `limit`, gives only the first that many. */
export async function* sortBatches(
  input: Batches,
  order: Order,
  limit: number | undefined,
  host: PipelineHost,
  stage = "a sort",
): AsyncGenerator<Doc[]> {
  const sorter = new Sorter(order, host, stage, limit);
  try {
    for await (const batch of input) await sorter.add(batch);
    yield* sorter.sorted();
  } finally {
    sorter.close();
  }
}
