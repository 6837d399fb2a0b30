import { Code, SherdError } from "@sherd/document";
import { type ClusterTime, EntryKind, type LogEntry, recordsOfEntry } from "@sherd/protocol";
import type { Replica } from "@sherd/replication";
import { type Budget, type Clock, Wakeups } from "@sherd/runtime";
import { type PastChange, readChanges } from "./notes.ts";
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
  readonly entries: { readonly entry: LogEntry; changes?: PastChange[] }[];
  sizeBytes: number;
  usedAtMs: number;
}

function changesOf(entry: LogEntry): PastChange[] {
  const records = recordsOfEntry(entry);
  return readChanges(records, entry.data.subarray(records.length, -4), entry.time);
}

function tooOld(): SherdError {
  return new SherdError(Code.SnapshotTooOld, "that time is before the history that this member keeps");
}

/** The changes that users have made on this shard, as far back as its log goes. Every member has them. */
export class History {
  readonly #replica: Replica;
  readonly #clock: Clock;
  readonly #stored: Wakeups;
  #tail: Tail | undefined;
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

  /** Takes in entries that the store has just been given. */
  applied(entries: readonly LogEntry[]): void {
    const { index, time } = entries[entries.length - 1];
    this.#lastStored = { index, time };
    this.#stored.wakeAll();
    if (this.#tail !== undefined && this.#clock.monotonicMs() - this.#tail.usedAtMs > TAIL_IDLE_MS) this.forget();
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
    const visitAll = (changes: readonly PastChange[]): void => {
      for (const change of changes) if (change.time > time) visit(change);
    };
    let next = time < this.#usedTail().floor.time ? this.#firstIndexAfter(time) : undefined;
    while (next !== undefined && next <= Math.min(lastIndex, this.#usedTail().floor.index)) {
      if (next < this.#replica.firstIndex) throw tooOld();
      for (const entry of this.#replica.readLog(next, Math.min(lastIndex, this.#usedTail().floor.index))) {
        // An entry of format 1 does not say what it changed.
        if (entry.kind === EntryKind.Data) throw tooOld();
        if (entry.kind === EntryKind.NotedData) visitAll(changesOf(entry));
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
      if (kept.entry.kind === EntryKind.Data) throw tooOld();
      kept.changes ??= changesOf(kept.entry);
      visitAll(kept.changes);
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
