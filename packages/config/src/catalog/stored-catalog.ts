// The catalog in a member's store; docs/internals/disk-format.md has the layout.
import { Batch, keyAfter, RecordCursor, type Store, type StoreReader, stateKey, stateSpan } from "@sherd/storage";
import {
  type CatalogRecord,
  type CatalogWrite,
  type CommittedWrite,
  MAX_PAGE_RECORDS,
  type RecordPage,
} from "./catalog-store.ts";

const RECORD_KIND = 1;
const REVISION_KEY = stateKey(2);
const KEY_PREFIX_BYTES = stateKey(RECORD_KIND).length;
const REVISION_BYTES = 6;
const PAGE_BYTES = 4 * 1024 * 1024;

function recordKey(key: string): Buffer {
  return stateKey(RECORD_KIND, Buffer.from(key));
}

function toRecord(key: string, stored: Buffer): CatalogRecord {
  return { key, value: Buffer.from(stored.subarray(REVISION_BYTES)), revision: stored.readUIntLE(0, REVISION_BYTES) };
}

function keyAt({ bytes, keyStart, keyEnd }: RecordCursor): string {
  return bytes.toString("utf8", keyStart + KEY_PREFIX_BYTES, keyEnd);
}

export function readRevision(store: StoreReader): number {
  return store.get(REVISION_KEY)?.readUIntLE(0, REVISION_BYTES) ?? 0;
}

export function readRecord(store: StoreReader, key: string): CatalogRecord | undefined {
  const stored = store.get(recordKey(key));
  return stored && toRecord(key, stored);
}

export function readPage(store: Store, after: string | undefined): RecordPage {
  const { start, end } = stateSpan(RECORD_KIND);
  const snapshot = store.snapshot();
  try {
    const span = { start: after === undefined ? start : keyAfter(recordKey(after)), end };
    const page = snapshot.read(span, { limit: MAX_PAGE_RECORDS, maxBytes: PAGE_BYTES });
    const records: CatalogRecord[] = [];
    for (const cursor = page.cursor(); cursor.next(); ) records.push(toRecord(keyAt(cursor), cursor.value()));
    return { records, more: page.rest !== undefined, revision: readRevision(snapshot) };
  } finally {
    snapshot.release();
  }
}

/** The log entry of a commit: the new revision, then the records. */
export function encodeCommit(writes: readonly CatalogWrite[], revision: number): Buffer {
  const stamp = Buffer.alloc(REVISION_BYTES);
  stamp.writeUIntLE(revision, 0, REVISION_BYTES);
  const batch = new Batch().put(REVISION_KEY, stamp);
  for (const { key, value } of writes) {
    if (value === null) batch.delete(recordKey(key));
    else batch.put(recordKey(key), Buffer.concat([stamp, value]));
  }
  return batch.bytes;
}

export function decodeCommit(data: Buffer): { changes: CommittedWrite[]; revision: number } {
  const cursor = new RecordCursor(data);
  cursor.next();
  const revision = cursor.value().readUIntLE(0, REVISION_BYTES);
  const changes: CommittedWrite[] = [];
  while (cursor.next()) {
    const key = keyAt(cursor);
    changes.push(cursor.deleted ? { key, value: null, revision } : toRecord(key, cursor.value()));
  }
  return { changes, revision };
}
