import { Code, SherdError } from "@sherd/document";

/** A key with its value. `revision` is that of the commit that last wrote it. */
export interface CatalogRecord {
  readonly key: string;
  readonly value: Buffer;
  readonly revision: number;
}

export interface RecordPage {
  /** In the order of the keys' UTF-8 bytes. */
  readonly records: readonly CatalogRecord[];
  /** Whether there are further keys; ask again with `after` set to the last one. */
  readonly more: boolean;
  /** The store's revision when the page was read. Later pages may be newer: watch from the first page's. */
  readonly revision: number;
}

export interface ListOptions {
  /** Answer from this member's own copy, which works with no majority. Otherwise the read is linearizable. */
  readonly stale?: boolean;
  /** Start behind this key. */
  readonly after?: string;
}

/** A write of one key; a null value deletes it. */
export interface CatalogWrite {
  readonly key: string;
  readonly value: Buffer | null;
}

export interface CommittedWrite extends CatalogWrite {
  readonly revision: number;
}

export interface CatalogTransaction {
  /** Each key must have been last written at this revision; 0 demands that it is absent. */
  readonly expect?: readonly { readonly key: string; readonly revision: number }[];
  /** At least one, no key twice, and within the limits below. `CatalogWriter` sees to that. */
  readonly writes: readonly CatalogWrite[];
  /** The commit fails with NotWritablePrimary, and changes nothing, unless this lease is still the current one. */
  readonly lease?: CatalogLease;
}

/** The right to coordinate. Two nodes may both believe they hold it for a moment, but only one can commit with it. */
export interface CatalogLease {
  /** Greater than that of every earlier lease. */
  readonly token: number;
  /** Aborted when the lease has ended, or may have. */
  readonly lost: AbortSignal;
}

export type CatalogChanges =
  /** Whole commits in order, and with them every change up to `revision`. Empty if the wait ran out. */
  | { readonly kind: "changes"; readonly changes: readonly CommittedWrite[]; readonly revision: number }
  /** The history no longer reaches back so far: list everything again. */
  | { readonly kind: "tooOld" };

/**
 * Where the catalog is kept. Revisions rise with every commit that changes something, not always by one.
 *
 * Linearizable reads and commits are for the holder of the lease; elsewhere they may fail with NotWritablePrimary.
 * A commit that fails with InterruptedDueToReplStateChange may still land.
 */
export interface CatalogStore {
  get(key: string): Promise<CatalogRecord | undefined>;
  list(options?: ListOptions): Promise<RecordPage>;
  /** Makes all the writes and gives their revision, or makes none and gives undefined if an expectation fails. */
  commit(transaction: CatalogTransaction): Promise<number | undefined>;
  /** The changes after `revision`, waiting up to `waitMs` for the first. Works on any member, with no majority. */
  watch(revision: number, waitMs: number): Promise<CatalogChanges>;
  /** Waits until this node holds the lease. Gives undefined once the store is closed. One caller at a time. */
  acquireLease(): Promise<CatalogLease | undefined>;
  /** Gives up the lease and ends the waits. */
  close(): Promise<void>;
}

export const MAX_PAGE_RECORDS = 1000;
/** For expectations and for writes, each. Both limits keep a commit within what a default etcd accepts. */
export const MAX_TRANSACTION_KEYS = 120;
export const MAX_TRANSACTION_BYTES = 1024 * 1024;

export function leaseEnded(): SherdError {
  return new SherdError(Code.NotWritablePrimary, "This node no longer coordinates the cluster; nothing was changed");
}
