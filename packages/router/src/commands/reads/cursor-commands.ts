import { Code, Doc, type FieldValues, field, hasCode, SherdError, type Value } from "@sherd/document";
import { defineCommand } from "../../execution/operations/command.ts";
import type { Cursor } from "../../execution/operations/cursor.ts";
import { DEFAULT_TIME_LIMIT_MS, type Operation } from "../../execution/operations/operation.ts";
import { nextBatchReply } from "../../execution/reads/cursor-replies.ts";
import { namespaceOf } from "../../routing/namespace.ts";

/** Larger batches are no faster, and cost the router memory and other clients time. */
const UNSIZED_BATCH_BYTES = 4 * 1024 * 1024;
const DEFAULT_WAIT_MS = 1000;

function checkSession({ sessionId }: Operation, cursor: Cursor): void {
  if (cursor.sessionId === undefined) {
    if (sessionId !== undefined)
      throw new SherdError(50736, "the cursor was opened outside a session, so it cannot be read in one");
  } else if (sessionId === undefined)
    throw new SherdError(50737, "the cursor must be read in the session that opened it");
  else if (!sessionId.equals(cursor.sessionId)) throw new SherdError(50738, "the cursor belongs to another session");
}

function claim(operation: Operation, id: bigint, namespace: string): Cursor {
  const { router, connection } = operation;
  const cursor = router.cursors.get(id);
  if (cursor === undefined) {
    throw new SherdError(Code.CursorNotFound, `cursor id ${id} not found: it has ended, timed out or been killed`);
  }
  if (cursor.user !== connection.user)
    throw new SherdError(Code.Unauthorized, `the cursor ${id} belongs to another user`);
  if (cursor.namespace !== namespace)
    throw new SherdError(Code.Unauthorized, `the cursor ${id} is not on ${namespace}`);
  for (const [access, target] of cursor.needs) router.access.require(connection, access, target);
  checkSession(operation, cursor);
  if (cursor.transaction !== operation.transaction) {
    const where = cursor.transaction ? `in transaction ${cursor.transaction.txnNumber}` : "outside a transaction";
    throw new SherdError(
      !cursor.transaction ? 50802 : operation.transaction ? 50741 : 50803,
      `the cursor was opened ${where}, and must be read there`,
    );
  }
  if (cursor.isBusy) throw new SherdError(Code.CursorInUse, `another getMore is reading the cursor ${id}`);
  return cursor;
}

const GET_MORE_FIELDS = {
  getMore: field.long.required(),
  collection: field.string.required(),
  batchSize: field.count(0),
};

async function getMore(operation: Operation<FieldValues<typeof GET_MORE_FIELDS>>): Promise<Doc> {
  const { args, router } = operation;
  const [{ getMore: id, collection }, batchSize] = [args, args.batchSize || undefined];
  const cursor = claim(operation, id, namespaceOf(operation.database, collection));
  if (operation.maxTimeMs > 0 && !cursor.awaitsData) {
    throw new SherdError(Code.BadValue, "maxTimeMS belongs on the command that opens the cursor, not on getMore");
  }
  const waitMs = cursor.awaitsData ? operation.maxTimeMs || DEFAULT_WAIT_MS : 0;
  if (operation.maxTimeMs > 0) {
    // It bounds the wait for new documents, and not the command.
    operation.maxTimeMs = 0;
    operation.budget.deadline += DEFAULT_TIME_LIMIT_MS;
  }
  const { reading } = cursor;
  cursor.isBusy = true;
  try {
    const fault = router.failGetMore.strike(operation.connection, operation.body);
    if (fault !== undefined) throw router.failGetMore.errorOf(fault, operation.connection);
    reading?.resume(operation, batchSize, waitMs);
    const batch = await (batchSize
      ? cursor.take(batchSize)
      : cursor.take(Number.POSITIVE_INFINITY, UNSIZED_BATCH_BYTES));
    if (cursor.isExhausted) router.cursors.remove(id);
    return nextBatchReply(cursor, batch, cursor.isExhausted ? 0n : id);
  } catch (error) {
    const wasKilled = router.cursors.get(id) === undefined && hasCode(error, Code.Interrupted);
    router.cursors.remove(id);
    throw wasKilled
      ? new SherdError(Code.CursorKilled, `the cursor ${id} was killed`)
      : (reading?.labelled?.(error) ?? error);
  } finally {
    cursor.isBusy = false;
    cursor.lastUsedMs = router.clock.now();
    reading?.pause();
  }
}

function killCursors(operation: Operation<{ cursors: Value[] }>): Doc {
  const { args, router, namespace, connection } = operation;
  const ids = args.cursors.filter((id) => id !== null);
  if (!ids.every((id) => typeof id === "bigint"))
    throw new SherdError(Code.TypeMismatch, "killCursors.cursors must hold only longs");
  const isForeign = (cursor: Cursor | undefined): boolean => cursor !== undefined && cursor.user !== connection.user;
  if (ids.some((id) => isForeign(router.cursors.get(id)))) operation.require("killAnyCursor");
  const cursorsKilled: bigint[] = [];
  const cursorsNotFound: bigint[] = [];
  for (const id of ids) {
    const isOpen = router.cursors.get(id)?.namespace === namespace;
    (isOpen ? cursorsKilled : cursorsNotFound).push(id);
    if (isOpen) router.cursors.remove(id);
  }
  return Doc.of({ cursorsKilled, cursorsNotFound, cursorsAlive: [], cursorsUnknown: [] });
}

const ROW = { access: "authenticated", inTransaction: "runs", stable: true } as const;
export const GET_MORE = defineCommand({
  name: "getMore",
  ...ROW,
  fields: GET_MORE_FIELDS,
  stopsOnDisconnect: true,
  run: getMore,
});
export const KILL_CURSORS = defineCommand({
  name: "killCursors",
  ...ROW,
  fields: { cursors: field.array.required() },
  run: killCursors,
});
