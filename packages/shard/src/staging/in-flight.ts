import { randomInt } from "node:crypto";
import { compareBytes } from "@sherd/document";

/** The latest value of a key that the store may not have yet. */
export interface InFlight {
  readonly key: Buffer;
  /** None if it is deleted. */
  readonly value: Buffer | undefined;
}

interface Slot extends InFlight {
  readonly entry: number;
  hash: number;
  next: Slot | undefined;
  isReplaced: boolean;
}

const LEAST_BUCKETS = 64;
/** Keeps anyone from choosing keys that share a bucket. */
const SEED = randomInt(2 ** 30);

function hashOf(key: Buffer): number {
  let hash = SEED;
  for (let i = 0; i < key.length; i++) {
    hash = Math.imul(hash ^ key[i], 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash & 0x3fff_ffff;
}

/**
 * Records in the order of their log entries. They are hashed only once one is looked for, which inserts with rising keys
 * never do. It is no `Map`: that needs a string for each key, and when busy keeps its removed entries alive.
 */
export class InFlightRecords {
  readonly #slots: Slot[] = [];
  #buckets: (Slot | undefined)[] = [];
  /** How many of the first slots have been hashed. */
  #hashed = 0;
  #size = 0;

  /** The number of different keys. */
  get size(): number {
    this.#hashRest();
    return this.#size;
  }

  get isEmpty(): boolean {
    return this.#slots.length === 0;
  }

  /** `entry` numbers the record's log entry, and never falls. */
  add(key: Buffer, value: Buffer | undefined, entry: number): void {
    this.#slots.push({ key, value, entry, hash: 0, next: undefined, isReplaced: false });
  }

  find(key: Buffer): InFlight | undefined {
    if (this.isEmpty) return undefined;
    this.#hashRest();
    return this.#slotOf(key, hashOf(key));
  }

  values(): InFlight[] {
    this.#hashRest();
    return this.#slots.filter(({ isReplaced }) => !isReplaced);
  }

  /** A copy, by the keys as Latin-1. */
  byName(): Map<string, InFlight> {
    return new Map(this.values().map((record) => [record.key.toString("latin1"), record]));
  }

  dropThrough(entry: number): void {
    const slots = this.#slots;
    let count = 0;
    for (; count < slots.length && slots[count].entry <= entry; count++)
      if (count < this.#hashed && !slots[count].isReplaced) this.#unlink(slots[count]);
    slots.splice(0, count);
    this.#hashed = Math.max(0, this.#hashed - count);
  }

  #hashRest(): void {
    const slots = this.#slots;
    if (slots.length > this.#buckets.length) this.#grow();
    for (; this.#hashed < slots.length; this.#hashed++) {
      const slot = slots[this.#hashed];
      slot.hash = hashOf(slot.key);
      const older = this.#slotOf(slot.key, slot.hash);
      if (older !== undefined) {
        older.isReplaced = true;
        this.#unlink(older);
      }
      this.#link(slot);
    }
  }

  #grow(): void {
    const count = Math.max(LEAST_BUCKETS, 2 ** Math.ceil(Math.log2(2 * this.#slots.length)));
    this.#buckets = new Array(count).fill(undefined);
    this.#size = 0;
    for (let i = 0; i < this.#hashed; i++) if (!this.#slots[i].isReplaced) this.#link(this.#slots[i]);
  }

  #slotOf(key: Buffer, hash: number): Slot | undefined {
    let slot = this.#buckets[hash & (this.#buckets.length - 1)];
    while (slot !== undefined && (slot.hash !== hash || compareBytes(slot.key, key) !== 0)) slot = slot.next;
    return slot;
  }

  #link(slot: Slot): void {
    const bucket = slot.hash & (this.#buckets.length - 1);
    slot.next = this.#buckets[bucket];
    this.#buckets[bucket] = slot;
    this.#size++;
  }

  #unlink(slot: Slot): void {
    const bucket = slot.hash & (this.#buckets.length - 1);
    let before = this.#buckets[bucket] as Slot;
    if (before === slot) this.#buckets[bucket] = slot.next;
    else {
      while (before.next !== slot) before = before.next as Slot;
      before.next = slot.next;
    }
    this.#size--;
  }
}
