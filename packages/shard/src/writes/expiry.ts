import { BsonDate, Doc } from "@sherd/document";
import { kindOf } from "@sherd/protocol";
import { compileFilter, keyIntervals, parseFilter, Scope } from "@sherd/query";
import { documentKeyOfEntry, indexSpan } from "@sherd/storage";
import type { Collection, StoredIndex } from "../collections/collection.ts";
import { RangeState } from "../collections/owned-ranges.ts";
import type { Participants } from "../transactions/participants.ts";
import { expireMultiWrites } from "./multi-write-progress.ts";
import type { WritingShard } from "./write-context.ts";
import { WriteRun } from "./write-run.ts";

const TTL_INTERVAL_MS = 2000;
/** After this long on one index, the others get their turn. */
const TTL_TURN_MS = 1000;
const TTL_PAGE = { keysOnly: true, limit: 256, fillCache: false };
const REST_PER_PASS = 20;
const LONGEST_REST_MS = 60_000;
/** A pass keeps migrations of its collection waiting. What it leaves is deleted by the next. */
const LONGEST_PASS_MS = 60_000;
const RETRY_SWEEP_INTERVAL_MS = 60_000;

/** Deletes the documents whose dates in a TTL index are too old. It resolves with whether it got to the end. */
async function deleteExpired(
  shard: WritingShard,
  collectionId: number,
  { definition, index }: StoredIndex,
  seconds: number,
): Promise<boolean> {
  const { staging, documents } = shard;
  const { epoch } = staging;
  const startedMs = shard.clock.now();
  const cutoff = BsonDate.of(startedMs - seconds * 1000);
  const filter = parseFilter(Doc.fromEntries([[definition.key.names[0], Doc.of({ $lte: cutoff })]]));
  const isOld = compileFilter(filter, new Scope());
  let deleted = 0;
  for (const { start, end } of keyIntervals(filter, index, index.collation)) {
    for await (const page of shard.store.pages(indexSpan(collectionId, definition.id, start, end), TTL_PAGE)) {
      for (const cursor = page.cursor(); cursor.next(); ) {
        staging.check(epoch);
        const collection = shard.latest.get(collectionId);
        if (collection?.indexWithId(definition.id)?.definition.expireAfterSeconds !== seconds) return true;
        // A router deletes these, together with their entries.
        if (collection.globalIndexes.length > 0) return true;
        const key = documentKeyOfEntry(cursor.bytes, cursor.keyStart, cursor.keyEnd);
        if (collection.ranges.findDocument(key)?.state !== RangeState.Owned) continue;
        if (shard.locks.isLocked(key)) continue;
        const before = documents.get(key);
        if (before === undefined || !isOld(before) || index.keys(before).length === 0) continue;
        documents.stage({ collection, key, before, after: undefined }, "decided");
        deleted++;
        if (staging.isFull) await staging.commit();
      }
      await staging.commit();
      if (shard.clock.now() - startedMs > TTL_TURN_MS && deleted > 0) return false;
    }
  }
  return true;
}

/** Deletes by a collection's own `expireAfterSeconds`, as a `deleteMany` would. Its keys are in the order of that date. */
async function deleteExpiredOfKind(
  shard: WritingShard,
  transactions: Participants,
  { id, definition, ranges }: Collection,
): Promise<void> {
  const { kind, namespace } = definition;
  const seconds = kind?.options.get("expireAfterSeconds");
  const path = kind && kindOf(definition)?.expiryPath?.(kind.options);
  if (seconds === undefined || path === undefined) return;
  const nowMs = shard.clock.now();
  const filter = Doc.fromEntries([[path, Doc.of({ $lte: BsonDate.of(nowMs - Number(seconds) * 1000) })]]);
  const statements = [{ filter, multi: true, ranges: ranges.owned }];
  const part = { collectionId: id, namespace, nowMs, statements, positions: [0], ordered: true };
  await new WriteRun(shard, transactions, part, nowMs + LONGEST_PASS_MS).run();
  await shard.staging.commit();
}

/** A pass over a time series seeks once in each series, so the longer a pass takes, the longer the rest after it. */
export async function expireByKind(
  shard: WritingShard,
  transactions: Participants,
  signal: AbortSignal,
): Promise<void> {
  const { clock, latest } = shard;
  for (let restMs = 0; ; ) {
    await clock.sleep(TTL_INTERVAL_MS + restMs, signal);
    const startedMs = clock.monotonicMs();
    for (const collection of [...latest.all()]) {
      signal.throwIfAborted();
      await deleteExpiredOfKind(shard, transactions, collection);
    }
    restMs = Math.min(REST_PER_PASS * (clock.monotonicMs() - startedMs), LONGEST_REST_MS);
  }
}

export async function expireDocuments(shard: WritingShard, signal: AbortSignal): Promise<void> {
  for (let isBehind = false; ; ) {
    await shard.clock.sleep(isBehind ? 0 : TTL_INTERVAL_MS, signal);
    isBehind = false;
    for (const { id, indexes, definition } of [...shard.latest.all()]) {
      for (const stored of indexes) {
        const { expireAfterSeconds, building, name } = stored.definition;
        if (expireAfterSeconds === undefined || building || !stored.index.isKeyedByFields) continue;
        try {
          if (!(await deleteExpired(shard, id, stored, expireAfterSeconds))) isBehind = true;
        } catch (error) {
          signal.throwIfAborted();
          shard.log.warn(
            { err: error, namespace: definition.namespace, index: name },
            "could not delete expired documents",
          );
        }
        signal.throwIfAborted();
      }
    }
  }
}

export async function expireRetryRecords(shard: WritingShard, signal: AbortSignal): Promise<void> {
  for (;;) {
    await shard.clock.sleep(RETRY_SWEEP_INTERVAL_MS, signal);
    await shard.retries.expire(shard.clock.now());
    await expireMultiWrites(shard, (session) => shard.retries.isInUse(session));
  }
}
