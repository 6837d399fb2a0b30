// Documents that lie back to back, as in mongodump's files and in backups.
import { Doc, MAX_MESSAGE_BYTES, MAX_STORED_DEPTH, readInt32, SherdError, validateBson } from "@sherd/document";
import type { SourceRecord } from "./formats.ts";

const LENGTH_BYTES = 4;
const SMALLEST_BYTES = 5;

export function bsonRecord(bytes: Buffer, start: number, end: number, position: number): SourceRecord {
  try {
    validateBson(bytes, start, end, MAX_STORED_DEPTH);
    return { position, document: Doc.fromBson(bytes, start) };
  } catch (error) {
    if (error instanceof SherdError) return { position, problem: error.message };
    throw error;
  }
}

/** Positions count documents from 1. */
export async function* bsonRecords(chunks: AsyncIterable<Buffer>): AsyncGenerator<SourceRecord[]> {
  let held: Buffer[] = [];
  let [heldBytes, neededBytes, position] = [0, LENGTH_BYTES, 1];
  for await (const chunk of chunks) {
    held.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes < neededBytes) continue;
    const bytes = Buffer.concat(held);
    const records: SourceRecord[] = [];
    let at = 0;
    for (neededBytes = LENGTH_BYTES; at + LENGTH_BYTES <= bytes.length; ) {
      const length = readInt32(bytes, at);
      if (length < SMALLEST_BYTES || length > MAX_MESSAGE_BYTES) {
        yield [...records, { position, problem: `no BSON document has ${length} bytes; the rest cannot be read` }];
        return;
      }
      if (at + length > bytes.length) {
        neededBytes = length;
        break;
      }
      records.push(bsonRecord(bytes, at, at + length, position++));
      at += length;
    }
    [held, heldBytes] = [[bytes.subarray(at)], bytes.length - at];
    yield records;
  }
  if (heldBytes > 0) yield [{ position, problem: "the file ends in the middle of this document" }];
}
