import { decodeRecord } from "@sherd/protocol";
import type { KeySpan, Page, StoreReader } from "@sherd/storage";

/** The msgpack records of a short span, in key order. */
export function stateRecords<T>(reader: StoreReader, span: KeySpan): T[] {
  const records: T[] = [];
  for (let rest: KeySpan | undefined = span; rest !== undefined; ) {
    const page: Page = reader.read(rest);
    for (const cursor = page.cursor(); cursor.next(); ) records.push(decodeRecord(cursor.value()));
    rest = page.rest;
  }
  return records;
}
