import { firstKeys } from "@sherd/storage";
import type { Collection } from "../../collections/collection.ts";
import type { Shard } from "../../member/shard.ts";

const LAST_KEY = { reverse: true, limit: 1 };

/** The number tells apart the measurements that have the same series, time and `_id`, so it is nearly always 0. */
export function freeRecordNumber(
  { staging, documents }: Pick<Shard, "staging" | "documents">,
  collection: Collection,
  key: Buffer,
): number {
  if (!documents.has(collection, key)) return 0;
  const { keys } = collection;
  const twins = { start: key, end: keys.withNumber(key, Number.MAX_SAFE_INTEGER) };
  return keys.numberIn(firstKeys(staging.reader, twins, LAST_KEY)[0]) + 1;
}
