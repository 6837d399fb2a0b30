import type { CollectionDefinition, IndexUse } from "@sherd/protocol";
import type { Candidate } from "@sherd/query";

/** How often this member has used each index since it started. It is kept in memory only. */
export class IndexUsage {
  /** By collection id and then index id, where 0 is the order of the documents. */
  readonly #uses = new Map<number, Map<number, { operations: number; readonly sinceMs: number }>>();

  /** Scans of all documents, by collection id. */
  readonly #scans = new Map<number, number>();

  /** Counts one operation for each index that a plan reads. A scan of all documents reads none. */
  notePlan(collectionId: number, { indexes, isFullScan }: Candidate): void {
    if (isFullScan) this.#scans.set(collectionId, this.scansOf(collectionId) + 1);
    else for (const { id = 0 } of indexes) this.#entry(collectionId, id).operations++;
  }

  scansOf(collectionId: number): number {
    return this.#scans.get(collectionId) ?? 0;
  }

  /** The order of the documents first, and then the stored indexes. */
  report({ id, indexes }: CollectionDefinition): IndexUse[] {
    return [undefined, ...indexes.map((index) => index.id)].map((indexId) => ({
      indexId,
      ...this.#entry(id, indexId ?? 0),
    }));
  }

  forget(collectionId: number): void {
    this.#uses.delete(collectionId);
    this.#scans.delete(collectionId);
  }

  #entry(collectionId: number, indexId: number): { operations: number; readonly sinceMs: number } {
    let uses = this.#uses.get(collectionId);
    if (uses === undefined) {
      uses = new Map();
      this.#uses.set(collectionId, uses);
    }
    let use = uses.get(indexId);
    if (use === undefined) {
      use = { operations: 0, sinceMs: Date.now() };
      uses.set(indexId, use);
    }
    return use;
  }
}
