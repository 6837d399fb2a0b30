import type { KeySpan, Page, RecordCursor } from "@sherd/storage";
import type { Staging } from "../staging/staging.ts";

/**
 * Calls `stage` for the documents of a span's first page until the open log entry is full, and gives what is left of the
 * span. A few small documents can have more index entries than one log entry may hold.
 */
export function stageSlice(
  staging: Staging,
  span: KeySpan,
  page: Page,
  stage: (document: RecordCursor) => void,
): KeySpan | undefined {
  for (let cursor = page.cursor(), staged = 0; cursor.next(); staged++) {
    if (staged > 0 && staging.isFull) return { start: Buffer.from(cursor.key()), end: span.end };
    stage(cursor);
  }
  return page.rest;
}
