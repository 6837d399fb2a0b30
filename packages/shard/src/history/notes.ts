// The notes of a log entry say what its records mean: which are changes that users made, what each document was before,
// and which transaction made it. They turn the log into the shard's history. docs/internals/disk-format.md has the bytes.
import { ByteWriter, Doc, readInt32, writeInt32 } from "@sherd/document";
import type { ClusterTime, CollectionDefinition, EventOrigin, TransactionId } from "@sherd/protocol";
import type { UpdateShape } from "@sherd/query";
import { RecordCursor } from "@sherd/storage";

/** The numbers are stored in the log. */
export enum ChangeKind {
  Insert = 1,
  Update = 2,
  Replace = 3,
  Delete = 4,
  /** The insert that ends a document's move to another shard key. */
  Arrival = 5,
}

/** The other notes. Their numbers are stored too. */
enum Note {
  TransactionBegins = 16,
  TransactionEnds = 17,
  Statement = 18,
  OldestPrepare = 19,
  Collection = 20,
  Details = 21,
  Announcement = 22,
}

const SESSION_BYTES = 16;
/** A smaller document is copied whole, which is quicker than finding what it shares with its successor. */
const LEAST_DELTA_BYTES = 128;
/** A document's first bytes are its length, which would end most common starts at once. */
const LENGTH_BYTES = 4;

/** What a change event says beyond the two images. Most changes have none of it. */
export interface ChangeDetails {
  readonly shape?: UpdateShape | undefined;
  /** For a delete that begins a move to another shard key: what the update made of the document. */
  readonly movedTo?: Doc | undefined;
  readonly isReplacement?: boolean | undefined;
}

/** A collection as it was when a change was made. It may since have been renamed or dropped. */
export function collectionNote({ namespace, uuid, shardKey, keepsImages }: CollectionDefinition): Buffer {
  return Doc.of({ n: namespace, u: uuid.toString("base64"), k: [...shardKey.names], i: keepsImages }).bson;
}

export interface NotedCollection {
  readonly namespace: string;
  readonly uuid: Buffer;
  readonly keyPaths: readonly string[];
  readonly keepsImages: boolean;
}

export function readCollectionNote(note: Buffer): NotedCollection {
  const [namespace, uuid, keyPaths, keepsImages] = Doc.fromBson(note).values as [string, string, string[], boolean?];
  return { namespace, uuid: Buffer.from(uuid, "base64"), keyPaths, keepsImages: keepsImages === true };
}

/** What the notes before a change have said. */
interface Setting {
  time: ClusterTime;
  transaction: TransactionId | undefined;
  across: TransactionId | undefined;
  statement: number;
  ordinal: number;
  collection: Buffer;
  details: Buffer | undefined;
}

/** A change that a user made to a document. */
export class PastChange implements EventOrigin {
  readonly kind: ChangeKind;
  readonly key: Buffer;
  /** When it took effect: the time of its entry or, for a commit across shards, the earlier time that they agreed on. */
  readonly time: ClusterTime;
  readonly transaction: TransactionId | undefined;
  readonly across: TransactionId | undefined;
  readonly statement: number;
  readonly ordinal: number;
  /** A `collectionNote`. */
  readonly collection: Buffer;
  readonly #details: Buffer | undefined;
  readonly #after: Buffer | undefined;
  readonly #delta: Buffer | undefined;

  constructor(kind: ChangeKind, record: RecordCursor, delta: Buffer | undefined, setting: Setting) {
    this.kind = kind;
    this.key = record.key();
    this.time = setting.time;
    this.transaction = setting.transaction;
    this.across = setting.across;
    this.statement = setting.statement;
    this.ordinal = setting.ordinal;
    this.collection = setting.collection;
    this.#details = setting.details;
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

  get details(): ChangeDetails {
    if (this.#details === undefined) return {};
    const note = Doc.fromBson(this.#details);
    return {
      shape: { isPipeline: note.has("p"), wholePaths: (note.get("w") ?? []) as string[] },
      movedTo: note.get("m") as Doc | undefined,
      isReplacement: note.has("r"),
    };
  }
}

/** An event about a definition, which the coordinator has had this shard enter into its history. */
export interface PastAnnouncement extends EventOrigin {
  readonly event: Doc;
}

/** The notes of the entry that is being staged. */
export class NoteWriter extends ByteWriter {
  #collection: Buffer | undefined;
  #statement = 0;

  /** For the next entry. */
  restart(): void {
    this.length = 0;
    this.#collection = undefined;
  }

  /** Comes before each change, with a `collectionNote`. */
  collection(note: Buffer): void {
    if (note === this.#collection) return;
    this.#collection = note;
    this.byte(Note.Collection);
    this.raw(note);
  }

  /** For the next change alone. */
  details({ shape, movedTo, isReplacement }: ChangeDetails): void {
    const w = shape?.wholePaths.length ? [...shape.wholePaths] : undefined;
    this.byte(Note.Details);
    this.raw(Doc.of({ p: shape?.isPipeline || undefined, w, m: movedTo, r: isReplacement || undefined }).bson);
  }

  /** `recordAt` is where the document's record starts in the entry. */
  change(kind: ChangeKind, recordAt: number, before: Buffer | undefined, after: Buffer | undefined): void {
    this.byte(kind);
    this.int32(recordAt);
    if (before === undefined) return;
    let [start, end] = [0, 0];
    if (after !== undefined && before.length >= LEAST_DELTA_BYTES) {
      const shortest = Math.min(before.length, after.length);
      for (start = LENGTH_BYTES; start < shortest && before[start] === after[start]; ) start++;
      const [beforeLast, afterLast] = [before.length - 1, after.length - 1];
      while (start + end < shortest && before[beforeLast - end] === after[afterLast - end]) end++;
    }
    this.int32(before.length - start - end);
    this.int32(start);
    this.int32(end);
    this.raw(before, start, before.length - end);
  }

  /** The changes up to `endTransaction` are this transaction's. With a `time` of 0 they take effect with their entry. */
  beginTransaction({ session, txnNumber }: TransactionId, time: ClusterTime): void {
    this.byte(Note.TransactionBegins);
    this.raw(session);
    this.int64(txnNumber);
    this.double(time);
    this.#statement = 0;
  }

  /** The next changes were made by this statement of their transaction. */
  statement(number: number): void {
    if (number === this.#statement) return;
    this.#statement = number;
    this.byte(Note.Statement);
    this.int32(number);
  }

  endTransaction(): void {
    this.byte(Note.TransactionEnds);
  }

  /** A later entry can hold changes that take effect as early as this. */
  oldestPrepare(bound: ClusterTime): void {
    this.byte(Note.OldestPrepare);
    this.double(bound);
  }

  announcement(event: Doc): void {
    this.byte(Note.Announcement);
    this.raw(event.bson);
  }
}

/** What an entry's notes tell of, in the order in which it happened. */
export interface EntryNotes {
  readonly changes: PastChange[];
  readonly announcements: PastAnnouncement[];
  /** No later entry has a change that takes effect by this time. */
  closedTime: ClusterTime;
}

export function readNotes(records: Buffer, notes: Buffer, entryTime: ClusterTime): EntryNotes {
  const found: EntryNotes = { changes: [], announcements: [], closedTime: entryTime };
  const outside = { time: entryTime, transaction: undefined, across: undefined, statement: 0 };
  const setting: Setting = { ...outside, ordinal: 0, collection: notes, details: undefined };
  let at = 0;
  const take = (bytes: number): Buffer => {
    at += bytes;
    return notes.subarray(at - bytes, at);
  };
  for (; at < notes.length; setting.ordinal++) {
    const kind: number = notes[at++];
    if (kind < Note.TransactionBegins) {
      const record = new RecordCursor(records, readInt32(notes, at));
      record.next();
      const isNew = kind === ChangeKind.Insert || kind === ChangeKind.Arrival;
      at += isNew ? 4 : 8;
      found.changes.push(new PastChange(kind, record, isNew ? undefined : take(8 + readInt32(notes, at - 4)), setting));
      setting.details = undefined;
    } else if (kind === Note.TransactionBegins) {
      const transaction = { session: take(SESSION_BYTES), txnNumber: take(8).readBigInt64LE() };
      const agreedTime = take(8).readDoubleLE();
      Object.assign(setting, { transaction }, agreedTime > 0 && { time: agreedTime, across: transaction });
    } else if (kind === Note.TransactionEnds) Object.assign(setting, outside);
    else if (kind === Note.Statement) setting.statement = take(4).readInt32LE();
    else if (kind === Note.OldestPrepare) found.closedTime = Math.min(entryTime, take(8).readDoubleLE() - 1);
    else {
      const bson = take(readInt32(notes, at));
      if (kind === Note.Collection) setting.collection = bson;
      else if (kind === Note.Details) setting.details = bson;
      else found.announcements.push({ ...outside, ordinal: setting.ordinal, event: Doc.fromBson(bson) });
    }
  }
  return found;
}
