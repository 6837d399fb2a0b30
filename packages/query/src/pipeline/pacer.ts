import type { Doc } from "@sherd/document";
import type { PipelineHost } from "./host.ts";

/** The most documents that a stage puts into a batch of its own making. */
export const BATCH_DOCUMENTS = 1024;
/** A stage that knows the size of what it makes ends a batch there too. */
export const BATCH_BYTES = 4 * 1024 * 1024;
const SLICE_MS = 4;
const LONGEST_STRIDE = 128;

/** Cuts a loop into slices of a few milliseconds. It reads the clock less often the quicker the steps are. */
export class Pacer {
  readonly #host: PipelineHost;
  #sliceStart = performance.now();
  #lastReading = this.#sliceStart;
  #stride = 1;
  #stepsLeft = 1;

  constructor(host: PipelineHost) {
    this.#host = host;
  }

  /** Counts a step, and tells whether it is time to `pause`. */
  due(): boolean {
    if (--this.#stepsLeft > 0) return false;
    const now = performance.now();
    const quick = now - this.#lastReading < SLICE_MS / 16;
    this.#stride = quick ? Math.min(this.#stride * 2, LONGEST_STRIDE) : Math.ceil(this.#stride / 4);
    this.#stepsLeft = this.#stride;
    this.#lastReading = now;
    return now - this.#sliceStart > SLICE_MS;
  }

  async pause(): Promise<void> {
    await this.#host.checkpoint();
    this.#sliceStart = performance.now();
    this.#lastReading = this.#sliceStart;
  }
}

/** Batches documents as they are made. A batch also ends with its slice, which bounds it when documents are large. */
export async function* inBatches(documents: Iterable<Doc | undefined>, pacer: Pacer): AsyncGenerator<Doc[]> {
  let batch: Doc[] = [];
  for (const document of documents) {
    if (document !== undefined) batch.push(document);
    if (batch.length < BATCH_DOCUMENTS && !pacer.due()) continue;
    if (batch.length > 0) yield batch;
    batch = [];
    await pacer.pause();
  }
  if (batch.length > 0) yield batch;
}

/** Maps a batch whose documents may each take long, leaving out those that give nothing. */
export function mapInSlices(
  batch: readonly Doc[],
  map: (document: Doc) => Doc | undefined,
  pacer: Pacer,
): AsyncGenerator<Doc[]> {
  function* mapped(): Generator<Doc | undefined> {
    for (const document of batch) yield map(document);
  }
  return inBatches(mapped(), pacer);
}
