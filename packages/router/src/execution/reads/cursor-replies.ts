import { Doc } from "@sherd/document";
import { Cursor, type CursorOptions, type CursorReading } from "../operations/cursor.ts";
import type { Operation } from "../operations/operation.ts";
import type { Results } from "./results.ts";

export const DEFAULT_BATCH_DOCUMENTS = 101;

const REPLY_NAMES = ["cursor"];
const FIRST_NAMES = ["firstBatch", "id", "ns"];
const NEXT_NAMES = ["nextBatch", "id", "ns"];

function reply(names: string[], batch: Doc[], id: bigint, namespace: string, reading?: CursorReading): Doc {
  let cursor = Doc.fromFields(names, [batch, id, namespace]);
  if (reading?.isPartial) cursor = cursor.with("partialResultsReturned", true);
  if (reading?.resumeToken) cursor = cursor.with("postBatchResumeToken", reading.resumeToken(batch));
  return Doc.fromFields(REPLY_NAMES, [cursor]);
}

/** For results that are known to fit one batch. */
export function singleBatchReply(namespace: string, batch: Doc[]): Doc {
  return reply(FIRST_NAMES, batch, 0n, namespace);
}

export function nextBatchReply({ namespace, reading }: Cursor, batch: Doc[], id: bigint): Doc {
  return reply(NEXT_NAMES, batch, id, namespace, reading);
}

export function firstBatchReply({ router }: Operation, cursor: Cursor, batch: Doc[], isLast: boolean): Doc {
  let id = 0n;
  if (isLast) cursor.close();
  else {
    id = router.cursors.add(cursor);
    cursor.lastUsedMs = router.clock.now();
    cursor.reading?.pause();
  }
  return reply(FIRST_NAMES, batch, id, cursor.namespace, cursor.reading);
}

/** The reply of a command that has all its documents at hand. A cursor keeps those beyond the first batch. */
export function cursorReply(
  operation: Operation,
  namespace: string,
  documents: readonly Doc[],
  batchSize: number = Number.POSITIVE_INFINITY,
): Doc {
  const cursor = new Cursor(operation, namespace, documents, {});
  const batch = cursor.take(batchSize) as Doc[];
  return firstBatchReply(operation, cursor, batch, cursor.isExhausted);
}

export interface FirstBatch extends Omit<CursorOptions, "reading"> {
  readonly batchSize: number;
  readonly singleBatch?: boolean;
}

/** The reply of `find` or `aggregate`. It takes over the results, and closes them when they end or fail. */
export function resultsReply(
  namespace: string,
  { reading, documents }: Results,
  first: FirstBatch,
): Doc | Promise<Doc> {
  const { operation } = reading;
  const cursor = new Cursor(operation, namespace, documents, {
    reading,
    limit: first.limit,
    noTimeout: first.noTimeout,
  });
  // Asked for no documents, a read of a collection gives a cursor, whether or not it will have any.
  const isUnread = first.batchSize === 0 && reading.definition !== undefined;
  const answer = (batch: Doc[]): Doc =>
    firstBatchReply(operation, cursor, batch, first.singleBatch === true || (cursor.isExhausted && !isUnread));
  const fail = (error: unknown): never => {
    cursor.close();
    throw error;
  };
  try {
    const batch = cursor.take(first.batchSize);
    return Array.isArray(batch) ? answer(batch) : batch.then(answer).catch(fail);
  } catch (error) {
    return fail(error);
  }
}
