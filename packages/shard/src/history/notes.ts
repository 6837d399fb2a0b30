// The notes of a log entry say what its records mean: which are changes that users made, what each document was before,
// and which transaction made it. They turn the log into the shard's history. docs/internals/disk-format.md has the bytes.
import { ByteWriter, Doc, readInt32, writeInt32 } from "@sherd/document";
import type { ClusterTime, TransactionId } from "@sherd/protocol";
import { RecordCursor } from "@sherd/storage";

/** The numbers are stored in the log. */
export enum ChangeKind {
  Insert = 1,
  Update = 2,
  Replace = 3,
  Delete = 4,
}
const TRANSACTION_BEGINS = 16;
const TRANSACTION_ENDS = 17;

const SESSION_BYTES = 16;
/** A smaller document is copied whole, which is quicker than finding what it shares with its successor. */
const LEAST_DELTA_BYTES = 512;
/** A document's first bytes are its length, which would end most common starts at once. */
const LENGTH_BYTES = 4;

/** A change that a user made to a document. */
export class PastChange {
  readonly kind: ChangeKind;
  readonly key: Buffer;
  /** When it took effect: the time of its entry or, for a commit across shards, the earlier time that they agreed on. */
  readonly time: ClusterTime;
  readonly transaction: TransactionId | undefined;
  readonly #after: Buffer | undefined;
  readonly #delta: Buffer | undefined;

  constructor(
    kind: ChangeKind,
    record: RecordCursor,
    delta: Buffer | undefined,
    time: ClusterTime,
    transaction?: TransactionId,
  ) {
    this.kind = kind;
    this.key = record.key();
    this.time = time;
    this.transaction = transaction;
    this.#after = record.deleted ? undefined : record.value();
    this.#delta = delta;
  }

  get after(): Doc | undefined {
    return this.#after && Doc.fromBson(this.#after);
  }

  get before(): Doc | undefined {
    const [delta, after] = [this.#delta, this.#after];
    if (delta === undefined) return undefined;
    const [startBytes, endBytes, middle] = [readInt32(delta, 0), readInt32(delta, 4), delta.subarray(8)];
    if (after === undefined || startBytes === 0) return Doc.fromBson(middle);
    const bytes = Buffer.concat([after.subarray(0, startBytes), middle, after.subarray(after.length - endBytes)]);
    writeInt32(bytes, 0, bytes.length);
    return Doc.fromBson(bytes);
  }
}

/** The notes of the entry that is being staged. */
export class NoteWriter extends ByteWriter {
  /** `recordAt` is where the document's record starts in the entry. */
  change(kind: ChangeKind, recordAt: number, before: Buffer | undefined, after: Buffer | undefined): void {
    this.byte(kind);
    this.int32(recordAt);
    if (before === undefined) return;
    let [start, end] = [0, 0];
    if (after !== undefined && before.length >= LEAST_DELTA_BYTES) {
      const shortest = Math.min(before.length, after.length);
      for (start = LENGTH_BYTES; start < shortest && before[start] === after[start]; ) start++;
      while (start + end < shortest && before[before.length - 1 - end] === after[after.length - 1 - end]) end++;
    }
    this.int32(before.length - start - end);
    this.int32(start);
    this.int32(end);
    this.raw(before, start, before.length - end);
  }

  /** The changes up to `endTransaction` are this transaction's. With a `time` of 0 they take effect with their entry. */
  beginTransaction({ session, txnNumber }: TransactionId, time: ClusterTime): void {
    this.byte(TRANSACTION_BEGINS);
    this.raw(session);
    this.int64(txnNumber);
    this.double(time);
  }

  endTransaction(): void {
    this.byte(TRANSACTION_ENDS);
  }
}

/** The changes that an entry's notes tell of, in the order in which they were made. */
export function readChanges(records: Buffer, notes: Buffer, entryTime: ClusterTime): PastChange[] {
  const changes: PastChange[] = [];
  let [time, transaction]: [ClusterTime, TransactionId | undefined] = [entryTime, undefined];
  for (let at = 0; at < notes.length; ) {
    const kind = notes[at++];
    if (kind === TRANSACTION_BEGINS) {
      transaction = {
        session: notes.subarray(at, at + SESSION_BYTES),
        txnNumber: notes.readBigInt64LE(at + SESSION_BYTES),
      };
      time = notes.readDoubleLE(at + SESSION_BYTES + 8) || entryTime;
      at += SESSION_BYTES + 16;
    } else if (kind === TRANSACTION_ENDS) [time, transaction] = [entryTime, undefined];
    else {
      const record = new RecordCursor(records, readInt32(notes, at));
      record.next();
      const delta = kind === ChangeKind.Insert ? undefined : notes.subarray(at + 8, at + 16 + readInt32(notes, at + 4));
      at += delta === undefined ? 4 : 8 + delta.length;
      changes.push(new PastChange(kind, record, delta, time, transaction));
    }
  }
  return changes;
}
