import { ENTRY_KIND_SINCE, type EntryKind, type LogEntry } from "@sherd/protocol";

/**
 * What the core remembers across restarts. Changes show at once and reach the disk later, in order.
 * The log holds the entries after `baseIndex`, up to `lastIndex`.
 */
export interface Log {
  readonly folderId: string;
  readonly term: number;
  readonly votedFor: string | null;
  readonly baseIndex: number;
  readonly lastIndex: number;
  /** The entries up to here survive a power loss. */
  readonly durableIndex: number;
  setTerm(term: number, votedFor: string | null): void;
  /** Undefined outside `baseIndex` to `lastIndex`. */
  termAt(index: number): number | undefined;
  /** At least one entry from `from` on, none beyond `to`, and no more once `maxBytes` is reached. */
  read(from: number, to: number, maxBytes: number): LogEntry[];
  /** Drops whatever the log holds at the entry's index and after it. */
  append(entry: LogEntry): void;
  /** Drops all entries and goes on after this one, which a snapshot covers. */
  reset(index: number, term: number): void;
  /** Calls back once every change made so far is on disk. */
  afterSync(callback: () => void): void;
}

const ENTRY_OVERHEAD_BYTES = 64;

/** What an entry counts for in limits on memory and messages. */
export function entryBytes(entry: LogEntry): number {
  return entry.data.length + ENTRY_OVERHEAD_BYTES;
}

/** An entry that a newer release wrote. That is no damage, so the member stops and its files stay as they are. */
export class UnknownEntryError extends Error {}

/** Skipping an entry would leave this member with other data than its set. */
export function checkKind(kind: number, index: number): EntryKind {
  if (kind in ENTRY_KIND_SINCE) return kind as EntryKind;
  throw new UnknownEntryError(`log entry ${index} is of kind ${kind}, which only a newer release knows. Upgrade Sherd`);
}
