import { randomUUID } from "node:crypto";
import { Code, SherdError, uuidBytes } from "@sherd/document";
import { type CollectionRequest, cappedOptions, kindOf, ShardKey, TRIM_CAPPED } from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { firstIndexes } from "../definitions/create-collection.ts";
import { checkUuid, ownersOf, requireCollection } from "../definitions/records.ts";
import { wholeKeySpace } from "./initial-chunks.ts";
import { rekey, throwIfFailed } from "./rekeying.ts";

/** A capped collection has other keys, so its shard copies it as it would for a new shard key, while writes go on. */
export function convertToCapped(
  coordinator: Coordinator,
  request: CollectionRequest & { readonly sizeBytes: number },
  deadline: number,
): Promise<null> {
  const { view, locks } = coordinator;
  const { namespace, sizeBytes } = request;
  return locks.hold({ exclusive: [namespace] }, deadline, async () => {
    checkUuid(view, request);
    const record = requireCollection(view, namespace);
    const old = record.definition;
    if (kindOf(old)?.type === "timeseries")
      throw new SherdError(Code.CommandNotSupportedOnView, `the time series ${namespace} cannot be capped`);
    if (record.sharded) throw new SherdError(28769, `${namespace} is sharded, so it cannot be capped`);
    const [shard] = ownersOf(view, old.id);
    const kind = { name: "capped", options: cappedOptions(sizeBytes) };
    const indexes = await firstIndexes(coordinator, shard, { ...old, kind });
    const id = await coordinator.newCollectionId();
    const definition = { ...old, id, uuid: uuidBytes(randomUUID()), kind, indexes, nextIndexId: indexes.length + 1 };
    const chunks = [{ ...wholeKeySpace(new ShardKey(old.shardKey)), shard }];
    throwIfFailed(await rekey(coordinator, { command: "convertToCapped", record: { ...record, definition }, chunks }));
    // If this is missed, the next insert does it.
    return coordinator.ask(shard, TRIM_CAPPED, id);
  });
}
