import { Code, copyBytes, readInt32, SherdError, writeInt32, writeInt64 } from "@sherd/document";
import { decodeRecord, encodeRecord, failedOutcome, type WriteOutcome } from "@sherd/protocol";
import { DOCUMENT_PREFIX_BYTES } from "@sherd/storage";

const TIME_AT = 8;
const COLLECTION_AT = 12;
const LOCATOR_BYTES_AT = 16;
const LOCATOR_AT = 20;
const OUTCOME_HEADER_BYTES = 5;
/** In place of a plain outcome: a length and a msgpack record follow. */
const DETAILED = 0xff;

/** What some statements of one command came to. */
export interface RetryRecord {
  readonly txnNumber: bigint;
  readonly collectionId: number;
  /** That of the only document written. With none, the record goes along with any range of the collection. */
  readonly key: Uint8Array | undefined;
  /** Ascending. */
  readonly positions: readonly number[];
  readonly outcomes: readonly WriteOutcome[];
}

export function encodeRetryRecord(
  { txnNumber, collectionId, key, positions, outcomes }: RetryRecord,
  nowMs: number,
): Buffer {
  const details: Buffer[] = [];
  const locatorBytes = key === undefined ? 0 : key.length - DOCUMENT_PREFIX_BYTES;
  let sizeBytes = LOCATOR_AT + locatorBytes + OUTCOME_HEADER_BYTES * outcomes.length;
  for (const outcome of outcomes) {
    if (typeof outcome === "number") continue;
    const detail = encodeRecord(outcome);
    details.push(detail);
    sizeBytes += 4 + detail.length;
  }
  const bytes = Buffer.allocUnsafe(sizeBytes);
  writeInt64(bytes, 0, txnNumber);
  writeInt32(bytes, TIME_AT, Math.floor(nowMs / 1000));
  writeInt32(bytes, COLLECTION_AT, collectionId);
  writeInt32(bytes, LOCATOR_BYTES_AT, locatorBytes);
  if (key !== undefined) copyBytes(key, DOCUMENT_PREFIX_BYTES, key.length, bytes, LOCATOR_AT);
  for (let i = 0, detailed = 0, at = LOCATOR_AT + locatorBytes; i < outcomes.length; i++) {
    const outcome = outcomes[i];
    writeInt32(bytes, at, positions[i]);
    bytes[at + 4] = typeof outcome === "number" ? outcome : DETAILED;
    at += OUTCOME_HEADER_BYTES;
    if (typeof outcome === "number") continue;
    const detail = details[detailed++];
    writeInt32(bytes, at, detail.length);
    at += 4 + detail.copy(bytes, at + 4);
  }
  return bytes;
}

export function txnNumberOf(record: Buffer): bigint {
  return record.readBigInt64LE();
}

export function writtenAtMs(record: Buffer): number {
  return record.readUInt32LE(TIME_AT) * 1000;
}

export function collectionOf(record: Buffer): number {
  return record.readUInt32LE(COLLECTION_AT);
}

export function locatorOf(record: Buffer): Buffer {
  return record.subarray(LOCATOR_AT, LOCATOR_AT + readInt32(record, LOCATOR_BYTES_AT));
}

/** A record that says only how far its session has come. */
export function withoutOutcomes(record: Buffer): Buffer {
  return Buffer.from(record.subarray(0, LOCATOR_AT)).fill(0, LOCATOR_BYTES_AT);
}

/** Adds a record's outcomes to a map by position. */
export function readOutcomes(record: Buffer, into: Map<number, WriteOutcome>): Map<number, WriteOutcome> {
  for (let at = LOCATOR_AT + readInt32(record, LOCATOR_BYTES_AT); at < record.length; ) {
    const position = readInt32(record, at);
    const kind = record[at + 4];
    at += OUTCOME_HEADER_BYTES;
    if (kind !== DETAILED) {
      into.set(position, kind);
      continue;
    }
    const end = at + 4 + readInt32(record, at);
    into.set(position, decodeRecord<WriteOutcome>(record.subarray(at + 4, end)));
    at = end;
  }
  return into;
}

const PURGED = failedOutcome(
  new SherdError(Code.IncompleteTransactionHistory, "this write was carried out before, and its reply has been purged"),
);

export function withoutUserValues(outcome: WriteOutcome): WriteOutcome {
  const isBare = typeof outcome === "number" || (outcome.upserted ?? outcome.document ?? outcome.error) === undefined;
  return isBare ? outcome : PURGED;
}

/** A record that keeps its statements from running again, and holds no key, document or value. */
export function withoutUserData(record: Buffer): Buffer {
  const outcomes = readOutcomes(record, new Map());
  const bare = [...outcomes.values()].map(withoutUserValues);
  const identity = { txnNumber: txnNumberOf(record), collectionId: collectionOf(record), key: undefined };
  return encodeRetryRecord({ ...identity, positions: [...outcomes.keys()], outcomes: bare }, writtenAtMs(record));
}
