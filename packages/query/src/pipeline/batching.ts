import type { Doc } from "@sherd/document";
import type { Budget } from "@sherd/runtime";

/** The most documents that a stage puts into a batch of its own making. */
export const BATCH_DOCUMENTS = 1024;
/** A stage that knows the size of what it makes ends a batch there too. */
export const BATCH_BYTES = 4 * 1024 * 1024;

/** Batches documents as they are made. A batch also ends with its slice, which bounds it when documents are large. */
export async function* inBatches(documents: Iterable<Doc | undefined>, budget: Budget): AsyncGenerator<Doc[]> {
  let batch: Doc[] = [];
  for (const document of documents) {
    if (document !== undefined) batch.push(document);
    if (batch.length < BATCH_DOCUMENTS && !budget.due()) continue;
    if (batch.length > 0) yield batch;
    batch = [];
    await budget.pause();
  }
  if (batch.length > 0) yield batch;
}

/** Maps a batch whose documents may each take long, leaving out those that give nothing. */
export function mapInSlices(
  batch: readonly Doc[],
  map: (document: Doc) => Doc | undefined,
  budget: Budget,
): AsyncGenerator<Doc[]> {
  function* mapped(): Generator<Doc | undefined> {
    for (const document of batch) yield map(document);
  }
  return inBatches(mapped(), budget);
}
