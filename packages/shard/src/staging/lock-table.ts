// What keeps writers apart on a primary. Most writes take no lock: they run without a pause, so they only check that
// nobody holds what they touch. Whoever must keep something true across a wait takes a lock:
//
// | lock   | on                             | taken by                                            | keeps out       |
// | ------ | ------------------------------ | --------------------------------------------------- | --------------- |
// | key    | a document key or a unique key | a transaction; ordered inserts between their phases | writes of it    |
// | key    | a session's retry record       | a command that waits between two statements         | its own copies  |
// | pin    | ranges, which must not leave   | prepared or ordered writes, and a write of many     | nothing         |
// | pin    | a collection's definition      | a prepared transaction                              | nothing         |
// | drain  | either of those                | a migration or a new definition; it awaits the pins | new pins        |
// | freeze | a range that is leaving        | the range's record, for as long as it says so       | pins and writes |
//
// Whoever holds document keys never waits for more, and a pin's holder never waits for a drain, so there are no
// deadlocks. Locks are in memory, and end when the member stops being the primary.
import { Code, SherdError } from "@sherd/document";
import type { KeyRange } from "@sherd/protocol";
import { type Budget, type Clock, Wakeups } from "@sherd/runtime";
import { overlapsAny } from "../collections/owned-ranges.ts";

const KEY_OVERHEAD_BYTES = 64;

/** Holds locks, which are all released together. */
export class LockOwner {
  readonly keys: string[] = [];
  readonly spans: SpanLock[] = [];
  /** Those that wait for its release, in the order in which they came. */
  waiting: Wakeups | undefined;
  isReleased = false;
}

interface SpanLock {
  readonly owner: LockOwner;
  readonly mode: "pin" | "drain" | "freeze";
  readonly collectionId: number;
  readonly ranges: readonly KeyRange[];
}

/** Thrown before any of a change is staged. Wait for the holder and try again. It is no `Error`, which costs a stack. */
export class LockConflict {
  readonly holder: LockOwner;
  /** The holder is moving the range away. */
  readonly isMigration: boolean;

  constructor(holder: LockOwner, isMigration: boolean) {
    this.holder = holder;
    this.isMigration = isMigration;
  }
}

/** What stands for a collection's definition where `pin` and `drain` take a collection's id. */
export function definitionOf(collectionId: number): number {
  return -1 - collectionId;
}

function covers(lock: SpanLock, collectionId: number, ranges: readonly KeyRange[]): boolean {
  return lock.collectionId === collectionId && lock.ranges.some((range) => overlapsAny(range, ranges));
}

export class LockTable {
  /** The memory that key locks take. */
  keyBytes = 0;
  /** How often a writer has had to wait. */
  waitCount = 0;
  readonly #clock: Clock;
  /** By store keys as Latin-1. */
  readonly #keys = new Map<string, LockOwner>();
  readonly #pins = new Set<SpanLock>();
  /** Drains and freezes, of which there are few. */
  readonly #barriers = new Set<SpanLock>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  isLocked(key: Buffer): boolean {
    return this.#keys.size > 0 && this.#keys.has(key.toString("latin1"));
  }

  /** Throws a `LockConflict` if anyone but `owner` holds the key. */
  checkKey(key: Buffer, owner?: LockOwner): void {
    const holder = this.#keys.size === 0 ? undefined : this.#keys.get(key.toString("latin1"));
    if (holder !== undefined && holder !== owner) throw new LockConflict(holder, false);
  }

  /** Takes the key, or throws as `checkKey` does. It gives false if the owner had it already. */
  lockKey(key: Buffer, owner: LockOwner, name = key.toString("latin1")): boolean {
    const holder = this.#keys.get(name);
    if (holder === owner) return false;
    if (holder !== undefined) throw new LockConflict(holder, false);
    this.#keys.set(name, owner);
    this.keyBytes += name.length + KEY_OVERHEAD_BYTES;
    owner.keys.push(name);
    return true;
  }

  /** Throws a `LockConflict` if any of the ranges is frozen. */
  checkRanges(collectionId: number, ranges: readonly KeyRange[]): void {
    if (this.#barriers.size === 0) return;
    for (const barrier of this.#barriers)
      if (barrier.mode === "freeze" && covers(barrier, collectionId, ranges))
        throw new LockConflict(barrier.owner, true);
  }

  /** Keeps the ranges from leaving, or throws a `LockConflict` if one is about to. */
  pin(collectionId: number, ranges: readonly KeyRange[], owner: LockOwner): void {
    for (const barrier of this.#barriers)
      if (covers(barrier, collectionId, ranges)) throw new LockConflict(barrier.owner, true);
    this.#add({ owner, mode: "pin", collectionId, ranges });
  }

  /** Keeps new pins out of a range, and resolves when the old ones have gone. At the deadline it gives up and fails. */
  async drain(collectionId: number, range: KeyRange, deadline: number): Promise<LockOwner> {
    const [owner, ranges] = [new LockOwner(), [range]];
    this.#add({ owner, mode: "drain", collectionId, ranges });
    for (const pin of this.#pins) {
      if (!covers(pin, collectionId, ranges)) continue;
      await this.#released(pin.owner, deadline - this.#clock.now());
      if (pin.owner.isReleased) continue;
      this.release(owner);
      throw new SherdError(
        Code.LockTimeout,
        "a write of many documents, or a transaction's commit, is still running there",
      );
    }
    return owner;
  }

  freeze(collectionId: number, range: KeyRange): LockOwner {
    const owner = new LockOwner();
    this.#add({ owner, mode: "freeze", collectionId, ranges: [range] });
    return owner;
  }

  /** Resolves when the holder lets go, when the budget is killed or used up, or after `limitMs`. */
  waitFor({ holder }: LockConflict, budget: Budget, limitMs: number): Promise<void> {
    this.waitCount++;
    budget.onKill(() => holder.waiting?.wakeAll());
    return this.#released(holder, Math.min(limitMs, budget.deadline - this.#clock.now()));
  }

  release(owner: LockOwner | undefined): void {
    if (owner === undefined || owner.isReleased) return;
    owner.isReleased = true;
    for (const name of owner.keys) {
      this.#keys.delete(name);
      this.keyBytes -= name.length + KEY_OVERHEAD_BYTES;
    }
    for (const span of owner.spans) (span.mode === "pin" ? this.#pins : this.#barriers).delete(span);
    owner.waiting?.wakeAll();
  }

  releaseAll(): void {
    for (const owner of this.#keys.values()) this.release(owner);
    for (const { owner } of [...this.#pins, ...this.#barriers]) this.release(owner);
  }

  #add(lock: SpanLock): void {
    lock.owner.spans.push(lock);
    (lock.mode === "pin" ? this.#pins : this.#barriers).add(lock);
  }

  async #released(holder: LockOwner, limitMs: number): Promise<void> {
    if (holder.isReleased || limitMs <= 0) return;
    holder.waiting ??= new Wakeups(this.#clock);
    await holder.waiting.next(limitMs);
  }
}
