import { Code, MAX_DOCUMENT_BYTES } from "@sherd/document";
import { calculateObjectSize, type Document, ObjectId } from "bson";
import { SherdError } from "./error.ts";
import { inOwnVersion } from "./other-versions.ts";

const BATCH_DOCUMENTS = 10_000;

/** It throws at once for a batch that cannot be encoded. */
type Send = (batch: Document[]) => Promise<Document>;

/** Sends documents as one command after another. It lets go of each batch once that is encoded. */
export class InsertBatches {
  /** The position of the first document of the batch that was sent last. */
  start = 0;
  readonly #unsent: (Document | undefined)[];
  readonly #send: Send;
  #end = 0;
  #size = BATCH_DOCUMENTS;

  /** Gives each document an `_id` if it has none. */
  constructor(documents: readonly Document[], send: Send) {
    for (const document of documents) document._id ??= new ObjectId();
    this.#unsent = [...documents];
    this.#send = send;
  }

  get isDone(): boolean {
    return this.#end === this.#unsent.length;
  }

  sendNext(): Promise<Document> {
    this.start = this.#end;
    for (;;) {
      const batch = this.#unsent.slice(this.start, this.start + this.#size) as Document[];
      try {
        const reply = this.#send(batch);
        this.#end += batch.length;
        this.#unsent.fill(undefined, this.start, this.#end);
        return reply;
      } catch (error) {
        if (!(error instanceof SherdError && error.code === Code.BSONObjectTooLarge && batch.length > 1)) throw error;
        // Sizes are measured only once a batch has proved too large to send.
        this.#size = Math.max(
          1,
          Math.floor((batch.length * MAX_DOCUMENT_BYTES) / calculateObjectSize({ batch: inOwnVersion(batch) }) / 2),
        );
      }
    }
  }
}

/** After a failure, the error's `reply` counts `n` and places `writeErrors` across all the documents. */
export async function insertAll(batches: InsertBatches, isOrdered: boolean): Promise<{ insertedCount: number }> {
  const outcome = { n: 0, writeErrors: [] as Document[] };
  while (!batches.isDone) {
    try {
      outcome.n += Number((await batches.sendNext()).n);
    } catch (error) {
      if (!(error instanceof SherdError)) throw error;
      const { reply, mayHaveRun } = error;
      outcome.n += Number(reply?.n ?? 0);
      for (const each of reply?.writeErrors ?? [])
        outcome.writeErrors.push({ ...each, index: each.index + batches.start });
      if (reply?.writeErrors === undefined)
        throw new SherdError(error.code, error.message, { reply: { ...reply, ...outcome }, mayHaveRun });
      if (isOrdered) break;
    }
  }
  const [failure] = outcome.writeErrors;
  if (failure !== undefined) throw new SherdError(failure.code, failure.errmsg, { reply: outcome });
  return { insertedCount: outcome.n };
}
