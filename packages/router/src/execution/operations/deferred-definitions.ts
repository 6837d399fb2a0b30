// `create` and `createIndexes` within a transaction. Definitions have no history, so these cannot be undone. Instead
// they wait until the transaction writes to their collection or commits, and an abort before that drops them.
import { Code, Doc, SherdError } from "@sherd/document";
import { isUnborn, listedIndexes, VIEWS } from "@sherd/protocol";
import { SHARED_FIELDS } from "../options/shared-fields.ts";
import type { SessionTransaction } from "../transactions/transactions.ts";
import type { Operation } from "./operation.ts";

const MAX_DEFERRED = 100;

export function notInTransaction(what: string): SherdError {
  return new SherdError(Code.OperationNotSupportedInTransaction, `Cannot ${what} in a multi-document transaction`);
}

/**
 * Keeps the command for later if it belongs to a transaction and its collection is new, and gives whether it has. With
 * nothing left to make, the command can run at once: a transaction that is run again then finds its own definitions.
 */
export async function deferDefinition(operation: Operation, indexNames: readonly string[] = []): Promise<boolean> {
  const { sessionTransaction: entry, router, namespace, body } = operation;
  if (entry === undefined) return false;
  await router.catalog.confirm(namespace, operation.deadline);
  const record = router.catalog.view.collection(namespace);
  const present =
    record && (!isUnborn(record) || entry.provisional.includes(namespace)) ? record.definition : undefined;
  if (present !== undefined && indexNames.some((name) => !listedIndexes(present).some((index) => index.name === name)))
    throw notInTransaction(`create new indexes on the existing collection ${namespace}`);
  if (present !== undefined || router.catalog.view.get(VIEWS, namespace) !== undefined) return false;
  if (entry.deferred.length >= MAX_DEFERRED) throw notInTransaction(`run more than ${MAX_DEFERRED} creations`);
  const own = body.entries().filter(([name]) => name === "$db" || !Object.hasOwn(SHARED_FIELDS, name));
  entry.deferred.push({ namespace, command: Doc.fromEntries(own).detach() });
  return true;
}

/** Runs the deferred commands of one collection, or all. */
export async function applyDeferred(
  { router, connection }: Operation,
  entry: SessionTransaction,
  namespace?: string,
): Promise<void> {
  for (const each of entry.deferred.filter((each) => (namespace ?? each.namespace) === each.namespace)) {
    entry.transaction.checkOpen();
    await router.run(connection, each.command);
    entry.deferred.splice(entry.deferred.indexOf(each), 1);
  }
}
