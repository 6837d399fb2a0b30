import { Code, readInt32, SherdError } from "@sherd/document";
import { type ClusterTime, EntryKind, type LogEntry, recordsOfEntry } from "@sherd/protocol";
import type { Replica } from "@sherd/replication";
import { type Budget, type Clock, Wakeups } from "@sherd/runtime";
import { type EntryNotes, type PastAnnouncement, type PastChange, readNotes } from "./notes.ts";
import type { Steps } from "./steps.ts";

/** The newest entries stay in memory up to this size, for as long as somebody has lately asked for the past. */
const TAIL_BYTES = 32 * 1024 * 1024;
const TAIL_IDLE_MS = 60_000;
/** A small entry keeps more memory alive than its own bytes. */
const ENTRY_OVERHEAD_BYTES = 4096;

type Position = Pick<LogEntry, "index" | "time">;

interface Tail {
  /** The tail has every noted entry after this one. */
  floor: Position;
  readonly entries: { readonly entry: LogEntry; notes?: EntryNotes }[];
  sizeBytes: number;
  usedAtMs: number;
}

/** All that took effect after one time and up to another, in the order of the log. */
export interface Period extends Omit<EntryNotes, "closedTime"> {
  readonly after: ClusterTime;
  readonly through: ClusterTime;
  /** Of the log entries that it keeps in memory. */
  readonly sizeBytes: number;
}

function notesOf(entry: LogEntry): EntryNotes {
  // An entry of format 1 does not say what it changed.
  if (entry.kind === EntryKind.Data) throw tooOld();
  const records = recordsOfEntry(entry);
  return readNotes(records, entry.data.subarray(records.length, -4), entry.time);
}

function hasNotes({ data }: LogEntry): boolean {
  return data.length > 4 && readInt32(data, data.length - 4) !== data.length - 4;
}

function tooOld(): SherdError {
  return new SherdError(Code.SnapshotTooOld, "that time is before the history that this member keeps");
}

/** The changes that users have made on this shard, as far back as its log goes. Every member has them. */
export class History {
  /** Called when the store has been given entries. */
  onApplied: (() => void) | undefined;
  readonly #replica: Replica;
  readonly #clock: Clock;
  readonly #stored: Wakeups;
  #tail: Tail | undefined;
  #lastChangeTime: ClusterTime | undefined;
  /** The replica reports an entry as applied a moment after the store has it. */
  #lastStored: Position = { index: 0, time: 0 };

  constructor(replica: Replica, clock: Clock) {
    this.#replica = replica;
    this.#clock = clock;
    this.#stored = new Wakeups(clock);
  }

  /** The last entry that the store has. */
  get position(): Position {
    const { appliedIndex: index, appliedTime: time } = this.#replica;
    return index > this.#lastStored.index ? { index, time } : this.#lastStored;
  }

  /** No change or announcement is later. */
  get lastChangeTime(): ClusterTime {
    return this.#lastChangeTime ?? this.position.time;
  }

  /** Takes in entries that the store has just been given. */
  applied(entries: readonly LogEntry[]): void {
    const { index, time } = entries[entries.length - 1];
    this.#lastStored = { index, time };
    if (this.#lastChangeTime === undefined || entries.some(hasNotes)) this.#lastChangeTime = time;
    this.#stored.wakeAll();
    this.onApplied?.();
    if (this.#tail !== undefined && this.#clock.monotonicMs() - this.#tail.usedAtMs > TAIL_IDLE_MS)
      this.#tail = undefined;
    const tail = this.#tail;
    if (tail === undefined) return;
    for (const entry of entries) {
      tail.entries.push({ entry });
      tail.sizeBytes += entry.data.length + ENTRY_OVERHEAD_BYTES;
    }
    if (tail.sizeBytes <= TAIL_BYTES) return;
    for (const { entry } of tail.entries.splice(0, Math.ceil(tail.entries.length / 4))) {
      tail.sizeBytes -= entry.data.length + ENTRY_OVERHEAD_BYTES;
      tail.floor = { index: entry.index, time: entry.time };
    }
  }

  /** Resolves after the next entries are stored, or when the budget's time is up. */
  async nextApplied(budget: Budget): Promise<void> {
    await this.#stored.next(budget.deadline - this.#clock.now());
    budget.check();
  }

  /** Drops what is in memory, as when a snapshot has replaced the store. */
  forget(): void {
    this.#tail = undefined;
    this.#lastChangeTime = undefined;
  }

  /**
   * Visits each change that took effect after `time`, in the order of the log, which for one document is that of time.
   * It does not wait after it has reached the entries in memory, so it ends with all that the store has then, or at the
   * entry `lastIndex`. It fails with `SnapshotTooOld` if the log does not go back that far.
   */
  *changesAfter(
    time: ClusterTime,
    budget: Budget,
    visit: (change: PastChange) => void,
    lastIndex = Number.POSITIVE_INFINITY,
  ): Steps<void> {
    const visitAll = ({ changes }: EntryNotes): boolean => {
      for (const change of changes) if (change.time > time) visit(change);
      return true;
    };
    yield* this.#entriesAfter(time, budget, visitAll, lastIndex);
  }

  /** As `changesAfter`, by the times of the log entries. It includes a commit across shards that took effect earlier. */
  changesLoggedAfter(time: ClusterTime, budget: Budget, visit: (change: PastChange) => void): Steps<void> {
    const visitAll = ({ changes }: EntryNotes): boolean => {
      for (const change of changes) visit(change);
      return true;
    };
    return this.#entriesAfter(time, budget, visitAll, Number.POSITIVE_INFINITY);
  }

  /** The period that follows `after`. It ends at `closedTime`, or earlier once it has about `maxBytes`. */
  *periodAfter(after: ClusterTime, closedTime: ClusterTime, maxBytes: number, budget: Budget): Steps<Period> {
    const [changes, announcements]: [PastChange[], PastAnnouncement[]] = [[], []];
    let [through, sizeBytes] = [closedTime, 0];
    const isWithin = ({ time }: { readonly time: ClusterTime }): boolean => after < time && time <= through;
    const take = (notes: EntryNotes, entry: LogEntry): boolean => {
      const count = changes.length;
      for (const change of notes.changes) if (isWithin(change)) changes.push(change);
      for (const announcement of notes.announcements) if (isWithin(announcement)) announcements.push(announcement);
      if (entry.time <= through || changes.length > count) sizeBytes += entry.data.length;
      if (sizeBytes >= maxBytes) through = Math.min(through, entry.time);
      // A commit across shards lies later in the log than its time.
      return notes.closedTime < through;
    };
    yield* this.#entriesAfter(after, budget, take, Number.POSITIVE_INFINITY);
    return { after, through, changes, announcements, sizeBytes };
  }

  /** It stops when `visit` gives false. */
  *#entriesAfter(
    time: ClusterTime,
    budget: Budget,
    visit: (notes: EntryNotes, entry: LogEntry) => boolean,
    lastIndex: number,
  ): Steps<void> {
    let next = time < this.#usedTail().floor.time ? this.#firstIndexAfter(time) : undefined;
    while (next !== undefined && next <= Math.min(lastIndex, this.#usedTail().floor.index)) {
      if (next < this.#replica.firstIndex) throw tooOld();
      for (const entry of this.#replica.readLog(next, Math.min(lastIndex, this.#usedTail().floor.index))) {
        const hasRecords = entry.kind === EntryKind.Data || entry.kind === EntryKind.NotedData;
        if (hasRecords && !visit(notesOf(entry), entry)) return;
        next = entry.index + 1;
      }
      yield () => budget.turn();
      budget.check();
    }
    const { entries } = this.#usedTail();
    let at = entries.length;
    while (at > 0 && entries[at - 1].entry.time > time && entries[at - 1].entry.index >= (next ?? 0)) at--;
    for (; at < entries.length && entries[at].entry.index <= lastIndex; at++) {
      const kept = entries[at];
      kept.notes ??= notesOf(kept.entry);
      if (!visit(kept.notes, kept.entry)) return;
    }
  }

  #usedTail(): Tail {
    this.#tail ??= { floor: this.position, entries: [], sizeBytes: 0, usedAtMs: 0 };
    this.#tail.usedAtMs = this.#clock.monotonicMs();
    return this.#tail;
  }

  /** For a time before the tail's floor. */
  #firstIndexAfter(time: ClusterTime): number {
    const { firstIndex } = this.#replica;
    let [low, high] = [firstIndex, this.#usedTail().floor.index];
    if (low > high) throw tooOld();
    // Most times are recent, so the search starts with short steps back from the end.
    for (let step = 1; low < high; step *= 8) {
      const middle = Math.max(Math.floor((low + high) / 2), high - step);
      if (this.#replica.readLog(middle, middle)[0].time > time) high = middle;
      else low = middle + 1;
    }
    // The entry before the first is gone, and may have been later too.
    if (low === firstIndex && firstIndex > 1) throw tooOld();
    return low;
  }
}
