import { Doc } from "@sherd/document";
import { CREATE_COLLECTION, type RoutedCollection, VIEWS } from "@sherd/protocol";
import { splitNamespace } from "../../routing/namespace.ts";
import { askCoordinator } from "../operations/coordinator-calls.ts";
import type { Operation } from "../operations/operation.ts";
import { checkCreatable, viewIsReadOnly } from "./names.ts";

/**
 * The collection, made first if it does not exist. For a view it fails with `CommandNotSupportedOnView`.
 * Only a statement in a transaction is content with a provisional one.
 * Callers that race queue at the coordinator, where all but the first find the work done.
 */
export async function ensureCollection(
  operation: Operation,
  namespace: string,
  isProvisional?: true,
): Promise<RoutedCollection> {
  const { catalog } = operation.router;
  for (let attempt = 0; ; attempt++) {
    const collection = catalog.view.collection(namespace);
    if (collection !== undefined && (isProvisional || !collection.isProvisional)) return collection;
    if (attempt > 0 && catalog.view.get(VIEWS, namespace) !== undefined) {
      throw viewIsReadOnly(namespace);
    }
    checkCreatable(namespace);
    operation.budget.check();
    if (attempt > 1) await catalog.afterRefusal(attempt);
    await askCoordinator(operation, CREATE_COLLECTION, { namespace, implicit: true, isProvisional });
    if (collection !== undefined) continue;
    const { database, collection: name } = splitNamespace(namespace);
    operation.router.audit.command(operation.connection, Doc.of({ create: name, implicit: true, $db: database }));
  }
}
