import { type AppliedPosition, type LogEntry, type Membership, recordsOfEntry } from "@sherd/protocol";
import { ALL_KEYS, Batch, type KeySpan, type Store, type StoreInspection } from "@sherd/storage";
import { decodeMembership, encodeMembership } from "./core/membership.ts";
import {
  decodePosition,
  encodePosition,
  NO_POSITION,
  type StateMachine,
  type StateSnapshot,
} from "./core/state-machine.ts";

/** How a role keeps what it holds in memory in step with the store. A hook that throws stops the member. */
export interface StoreHooks {
  /** These entries are about to be written to the store. */
  applying?(entries: readonly LogEntry[]): void;
  /** These entries are now in the store. It runs before their proposals resolve, on every member. */
  applied?(entries: readonly LogEntry[]): void;
  /** The store is about to be replaced by a snapshot. Serve nothing from it until `restored`. */
  restoring?(): void;
  restored?(): void;
}

/** Keys that begin with a zero byte belong to replication. All others are the replicated data. */
const POSITION_KEY = Buffer.from("\0position", "latin1");
const MEMBERSHIP_KEY = Buffer.from("\0membership", "latin1");
const DATA_KEYS: KeySpan = { start: Buffer.from([1]), end: ALL_KEYS.end };
const PIECE_BYTES = 1024 * 1024;

/** The index of the last entry that a store would hold if it were opened. */
export async function inspectIndex(found: StoreInspection): Promise<number> {
  const position = await found.get(POSITION_KEY);
  return position ? decodePosition(position).index : 0;
}

export async function inspectPosition(found: StoreInspection): Promise<AppliedPosition> {
  const position = await found.get(POSITION_KEY);
  return position ? { ...decodePosition(position), membership: await inspectMembership(found) } : NO_POSITION;
}

export async function inspectMembership(found: StoreInspection): Promise<Membership | null> {
  const membership = await found.get(MEMBERSHIP_KEY);
  return membership ? decodeMembership(membership) : null;
}

function readStoredPosition(store: Store): AppliedPosition {
  const position = store.get(POSITION_KEY);
  const membership = store.get(MEMBERSHIP_KEY);
  return position && membership ? decodePosition(Buffer.concat([position, membership])) : NO_POSITION;
}

/** A store as a state machine. An entry's data is a packed batch of puts and deletes. */
export class StoreMachine implements StateMachine {
  readonly position: AppliedPosition;
  hooks: StoreHooks = {};
  readonly #store: Store;
  #storedMembership: Membership | null;

  constructor(store: Store) {
    this.#store = store;
    this.position = readStoredPosition(store);
    this.#storedMembership = this.position.membership;
  }

  async apply(entries: readonly LogEntry[], position: AppliedPosition): Promise<void> {
    const batches = entries.map(recordsOfEntry);
    batches.push(this.#positionRecords(position));
    if (entries.length > 0) this.hooks.applying?.(entries);
    await this.#store.write(batches);
    if (entries.length > 0) this.hooks.applied?.(entries);
  }

  sync(): Promise<void> {
    return this.#store.sync();
  }

  snapshot(): StateSnapshot {
    const snapshot = this.#store.snapshot();
    const pages = snapshot.pages(DATA_KEYS, { maxBytes: PIECE_BYTES, fillCache: false });
    return {
      next: async () => (await pages.next()).value?.bytes ?? null,
      release: () => snapshot.release(),
    };
  }

  async restore(pieces: AsyncIterable<Buffer>, position: AppliedPosition): Promise<void> {
    const store = this.#store;
    this.hooks.restoring?.();
    await store.write(new Batch().delete(POSITION_KEY).bytes, { sync: true });
    await store.clear(DATA_KEYS);
    for await (const piece of pieces) await store.write(piece);
    await store.write(this.#positionRecords(position), { sync: true });
    this.hooks.restored?.();
  }

  #positionRecords(position: AppliedPosition): Buffer {
    const batch = new Batch(64).put(POSITION_KEY, encodePosition(position));
    if (position.membership && position.membership !== this.#storedMembership) {
      batch.put(MEMBERSHIP_KEY, encodeMembership(position.membership));
      this.#storedMembership = position.membership;
    }
    return batch.bytes;
  }
}
