import { Code, SherdError } from "@sherd/document";
import {
  type CatalogTransaction,
  type ListOptions,
  MAX_PAGE_RECORDS,
  MAX_TRANSACTION_BYTES,
  MAX_TRANSACTION_KEYS,
} from "./catalog-store.ts";

/** Both stores refuse the same commits, so that what works on one works on the other. */
export function checkTransaction({ expect = [], writes }: CatalogTransaction): void {
  if (writes.length === 0) throw new SherdError(Code.BadValue, "A catalog commit needs at least one write");
  if (Math.max(writes.length, expect.length) > MAX_TRANSACTION_KEYS) {
    throw new SherdError(Code.BadValue, `A catalog commit writes or expects at most ${MAX_TRANSACTION_KEYS} keys`);
  }
  if (new Set(writes.map(({ key }) => key)).size < writes.length) {
    throw new SherdError(Code.BadValue, "A catalog commit writes each key once");
  }
  let sizeBytes = 0;
  for (const { key } of expect) sizeBytes += Buffer.byteLength(key);
  for (const { key, value } of writes) sizeBytes += Buffer.byteLength(key) + (value?.length ?? 0);
  if (sizeBytes > MAX_TRANSACTION_BYTES) {
    throw new SherdError(Code.BSONObjectTooLarge, `A catalog commit holds at most ${MAX_TRANSACTION_BYTES} bytes`);
  }
}

export function pageLimit({ limit = MAX_PAGE_RECORDS }: ListOptions): number {
  return Math.max(1, Math.min(limit, MAX_PAGE_RECORDS));
}

export function leaseEnded(): SherdError {
  return new SherdError(Code.NotWritablePrimary, "This node no longer coordinates the cluster; nothing was changed");
}
