import { Code, ObjectId, SherdError } from "@sherd/document";
import { ANNOUNCED, ANNOUNCED_ROW, type CollectionRequest, type Method } from "@sherd/protocol";
import { refuseEntries } from "../../routing/namespace.ts";
import type { Operation } from "./operation.ts";

/** Asks the coordinator, again after a failover, and then brings what it changed into this router's catalog. */
export async function askCoordinator<Request, Reply>(
  operation: Operation,
  method: Method<Request, Reply>,
  request: Request,
): Promise<Reply> {
  const { router, deadline } = operation;
  const reply = await new Promise<Reply>((resolve, reject) => {
    operation.budget.onKill(() =>
      reject(new SherdError(Code.Interrupted, "the operation was killed; its change may still be made")),
    );
    router.config.call(method, request, { deadline, idempotent: true, isLong: true }).then(resolve, reject);
  });
  await router.catalog.refresh();
  operation.observe(router.catalog.view.get(ANNOUNCED, ANNOUNCED_ROW) ?? 0);
  return reply;
}

export function newRequestId(): string {
  return ObjectId.generate().toString();
}

/** What every change to an existing collection says. */
export function collectionRequest(
  operation: Operation<{ collectionUUID: Buffer | undefined }>,
  namespace: string = operation.namespace,
): CollectionRequest {
  refuseEntries(namespace);
  return { requestId: newRequestId(), namespace, uuid: operation.args.collectionUUID };
}
