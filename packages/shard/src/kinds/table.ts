// The kinds of collection that take part in an insert. What all nodes know of a kind is in protocol/src/collection-kinds.
import type { Collection } from "../collections/collection.ts";
import type { Shard } from "../member/shard.ts";
import { evictAfterInsert, nextRecordNumber } from "./capped/capped.ts";
import { freeRecordNumber } from "./time-series/time-series.ts";

type InsertingShard = Pick<Shard, "staging" | "latest" | "documents" | "log">;

interface InsertHooks {
  /** The record number of a new document. `key` is its key with the number 0. */
  recordNumber(shard: InsertingShard, collection: Collection, key: Buffer): number;
  /** Runs once the document is staged. It must not throw. */
  afterInsert?(shard: InsertingShard, collection: Collection): void;
}

const HOOKS: Readonly<Record<string, InsertHooks>> = {
  capped: { recordNumber: nextRecordNumber, afterInsert: evictAfterInsert },
  timeseries: { recordNumber: freeRecordNumber },
};

export function insertHooksOf({ definition: { kind } }: Collection): InsertHooks | undefined {
  return kind && HOOKS[kind.name];
}
