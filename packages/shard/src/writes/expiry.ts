import { setTimeout as sleep } from "node:timers/promises";
import { BsonDate, Doc } from "@sherd/document";
import { errorIn, type IndexDefinition, isInterruption } from "@sherd/protocol";
import type { Collection } from "../collection.ts";
import type { Shard } from "../shard.ts";
import { WriteRun } from "./write-run.ts";

const TTL_INTERVAL_MS = 1000;
/** A migration waits for a running pass, and other collections for their turn. The next pass does the rest. */
const TTL_PASS_MS = 1000;
const RETRY_SWEEP_INTERVAL_MS = 60_000;

async function deleteExpired(
  shard: Shard,
  collection: Collection,
  index: IndexDefinition,
  seconds: number,
): Promise<void> {
  const nowMs = Date.now();
  const { id: collectionId, namespace } = collection.definition;
  const isOld = Doc.fromEntries([[index.key.names[0], Doc.of({ $lt: BsonDate.of(nowMs - seconds * 1000) })]]);
  const statement = {
    ranges: collection.ranges.owned,
    filter: index.partialFilter ? Doc.of({ $and: [isOld, index.partialFilter] }) : isOld,
    multi: true,
    collation: index.collation ?? Doc.of({ locale: "simple" }),
  };
  const request = { collectionId, namespace, nowMs, statements: [statement], positions: [0], ordered: true };
  const [outcome] = (await new WriteRun(shard, request, nowMs + TTL_PASS_MS).run()).outcomes;
  const error = errorIn(outcome);
  if (error !== undefined && !isInterruption(error))
    shard.log.warn({ namespace, index: index.name, error: error.message }, "could not delete expired documents");
}

/** Deletes the documents that TTL indexes have outlived. */
export async function expireDocuments(shard: Shard, signal: AbortSignal): Promise<void> {
  for (;;) {
    await sleep(TTL_INTERVAL_MS, undefined, { signal, ref: false });
    for (const collection of [...shard.latest.all()]) {
      for (const index of collection.definition.indexes) {
        if (index.expireAfterSeconds === undefined || index.building) continue;
        signal.throwIfAborted();
        await deleteExpired(shard, collection, index, index.expireAfterSeconds).catch((error) => {
          if (!signal.aborted) shard.log.warn({ err: error, index: index.name }, "could not delete expired documents");
        });
      }
    }
  }
}

export async function expireRetryRecords(shard: Shard, signal: AbortSignal): Promise<void> {
  for (;;) {
    await sleep(RETRY_SWEEP_INTERVAL_MS, undefined, { signal, ref: false });
    await shard.retries.expire(Date.now());
  }
}
