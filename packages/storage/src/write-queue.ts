import { RecordCursor } from "./records.ts";
import { StorageError } from "./storage-error.ts";

/** Waiting writes are joined into one LevelDB batch up to this size. */
const MAX_GROUP_BYTES = 4 * 1024 * 1024;
const MAX_QUEUED_BYTES = 1024 * 1024 * 1024;

type Write = (batches: readonly Buffer[], sync: boolean, sizeBytes: number) => Promise<void>;
type OnDeletion = (record: RecordCursor) => void;

class Group {
  readonly batches: Buffer[] = [];
  sizeBytes = 0;
  sync = false;
  settle!: (outcome: Promise<void>) => void;
  readonly written = new Promise<void>((resolve) => {
    this.settle = resolve;
  });
}

function checkedSize(batches: readonly Buffer[], onDeletion: OnDeletion): number {
  let sizeBytes = 0;
  for (const batch of batches) {
    for (const cursor = new RecordCursor(batch); cursor.next(); ) if (cursor.deleted) onDeletion(cursor);
    sizeBytes += batch.length;
  }
  return sizeBytes;
}

/**
 * Keeps one write in flight. Writes handed to the thread pool together would reach LevelDB in any order, and an older
 * value of a key could replace a newer one.
 */
export class WriteQueue {
  readonly #write: Write;
  readonly #onDeletion: OnDeletion;
  readonly #waiting: Group[] = [];
  #queuedBytes = 0;
  #writing = false;

  constructor(write: Write, onDeletion: OnDeletion) {
    this.#onDeletion = onDeletion;
    this.#write = write;
  }

  /** Throws, and queues nothing, for malformed records or a full queue. */
  add(batches: readonly Buffer[], sync: boolean): Promise<void> {
    const sizeBytes = checkedSize(batches, this.#onDeletion);
    if (this.#queuedBytes + sizeBytes > MAX_QUEUED_BYTES) {
      throw new StorageError("busy", "More than 1 GiB of writes would be waiting for the disk");
    }
    let group = this.#waiting.at(-1);
    if (group === undefined || group.sizeBytes + sizeBytes > MAX_GROUP_BYTES) {
      group = new Group();
      this.#waiting.push(group);
    }
    for (const batch of batches) group.batches.push(batch);
    group.sizeBytes += sizeBytes;
    group.sync ||= sync;
    this.#queuedBytes += sizeBytes;
    if (!this.#writing) this.#writeNext();
    return group.written;
  }

  #writeNext(): void {
    const group = this.#waiting.shift();
    this.#writing = group !== undefined;
    if (group === undefined) return;
    group.settle(
      this.#write(group.batches, group.sync, group.sizeBytes).finally(() => {
        this.#queuedBytes -= group.sizeBytes;
        this.#writeNext();
      }),
    );
  }
}
