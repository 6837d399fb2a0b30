import type { Doc } from "@sherd/document";
import { type Batches, oneBatch } from "@sherd/query";
import type { Reading } from "./reading.ts";
import type { ShardRead } from "./shard-read.ts";

/** An open read. Its `reading` must be closed once the documents are no longer wanted. */
export interface Results {
  readonly reading: Reading;
  /** An array if all of them are here already. */
  readonly documents: Doc[] | Batches;
  /** For `explain`: the shards that were asked, and what the router does with their answers. */
  readonly reads: readonly ShardRead[];
  readonly isMergeSorted?: boolean;
  readonly mergeStages?: readonly Doc[];
}

/** What a shard gives, when nothing is left for the router to do. */
export function documentsOf(read: ShardRead): Doc[] | Batches {
  return read.restAt === undefined ? read.documents : read;
}

/** What the shards give, one after the other, if all have ended with at most so many documents together. */
export function allDocumentsOf(reads: readonly ShardRead[], most: number): Doc[] | undefined {
  let all: Doc[] = [];
  for (const { restAt, documents } of reads) {
    if (restAt !== undefined || all.length + documents.length > most) return undefined;
    all = all.concat(documents);
  }
  return all;
}

function batchesOf({ documents }: Results): Batches {
  return Array.isArray(documents) ? oneBatch(documents) : documents;
}

/** Reads all results, and closes them. */
export async function drain(results: Results, take: (batch: Doc[]) => void): Promise<void> {
  try {
    for await (const batch of batchesOf(results)) take(batch);
  } finally {
    results.reading.close();
  }
}
