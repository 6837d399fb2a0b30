import { Code, SherdError } from "@sherd/document";
import { type KeyRange, type RetryIdentity, rangeContains, sessionName, type WriteOutcome } from "@sherd/protocol";
import { Batch, documentKey, RecordCursor, type Store, stateKey, stateSpan } from "@sherd/storage";
import type { Collections } from "../collections/collections.ts";
import { StateKind } from "../collections/state-kind.ts";
import {
  collectionOf,
  encodeRetryRecord,
  locatorOf,
  type RetryRecord,
  readOutcomes,
  txnNumberOf,
  withoutOutcomes,
  withoutUserData,
  writtenAtMs,
} from "./retry-format.ts";
import type { Staging } from "./staging.ts";

/** How long a command can be retried after its last write. */
export const RETRY_LIFETIME_MS = 30 * 60 * 1000;
const MAX_CACHED_SESSIONS = 100_000;
const SESSION_AT = 2;
const SLOT_AT = 18;
export const RETRY_RECORDS = stateSpan(StateKind.Retry);

/** What the primary knows of a session's latest command. */
export interface Session {
  readonly id: Buffer;
  /** That of slot 0, which nearly every command writes. */
  readonly firstKey: Buffer;
  txnNumber: bigint;
  /** The command's records lie in the slots from 0 up to this. The next command writes over them. */
  slots: number;
  /** No statement after this one has an outcome. */
  lastPosition: number;
  /** The outcomes by position, once a statement has come again. */
  outcomes: Map<number, WriteOutcome> | undefined;
  /** The highest that a probe has carried for this command. It fences off earlier attempts, and nobody waits for it. */
  ballot: number;
  /** A request is waiting in the middle of its statements, with a lock on `firstKey`, and relies on this object. */
  isInUse: boolean;
}

function slotKey(session: Uint8Array, slot: number): Buffer {
  return stateKey(StateKind.Retry, session, slot);
}

/** The outcomes of each session's latest command, written in the same log entry as its effects. For the primary. */
export class RetryRecords {
  readonly #store: Store;
  readonly #staging: Staging;
  readonly #collections: Collections;
  readonly #sessions = new Map<string, Session>();

  constructor(store: Store, staging: Staging, collections: Collections) {
    this.#store = store;
    this.#staging = staging;
    this.#collections = collections;
  }

  /** The session, moved on to this command. It fails if the session has already gone past it. */
  open({ session: id, txnNumber }: RetryIdentity): Session {
    const session = this.#session(id);
    checkCurrent(session, txnNumber);
    if (txnNumber > session.txnNumber) begin(session, txnNumber);
    return session;
  }

  /** What a statement came to, if it has run. It fails if the session has gone on to a later command. */
  outcomeOf(session: Session, txnNumber: bigint, position: number): WriteOutcome | undefined {
    checkCurrent(session, txnNumber);
    return position > session.lastPosition ? undefined : this.#outcomes(session).get(position);
  }

  /** Stages a record. Call it with no `await` since its statements' effects were staged. */
  add(session: Session, record: RetryRecord): void {
    if (record.txnNumber !== session.txnNumber) return;
    this.#append(
      session,
      encodeRetryRecord(record, this.#staging.openedAtMs),
      record.positions[record.positions.length - 1],
    );
  }

  /** Stages the record of a write that ran as a transaction, unless its session has gone on. */
  addIfCurrent(id: Buffer, record: RetryRecord): void {
    const session = this.#session(id);
    if (record.txnNumber > session.txnNumber) begin(session, record.txnNumber);
    this.add(session, record);
  }

  /**
   * What must go along with a range of these packed records, for `import`. Those that may be of the range go whole, since
   * an outcome is true on any shard. Of the others the session's number goes: its record for this range may have been
   * written over, and the new owner must still refuse a late copy of that command.
   */
  select(collectionId: number, range: KeyRange, packed: Buffer): Buffer {
    const namespace = this.#collections.get(collectionId)?.definition.namespace;
    const belongs = (record: Buffer): boolean => {
      const id = collectionOf(record);
      // Sharding a collection changes its id and its keys, so a record under an id that is gone may be this one's.
      if (id !== collectionId) return (this.#collections.get(id)?.definition.namespace ?? namespace) === namespace;
      const locator = locatorOf(record);
      return locator.length === 0 || rangeContains(range, locator);
    };
    const piece = new Batch();
    for (const cursor = new RecordCursor(packed); cursor.next(); ) {
      if (cursor.deleted) continue;
      const record = cursor.value();
      if (belongs(record)) piece.put(cursor.key(), record);
      else if (cursor.key().readUInt32BE(SLOT_AT) === 0) piece.put(cursor.key(), withoutOutcomes(record));
    }
    return piece.bytes;
  }

  /** Stages what is new in a piece of another shard's `select`. */
  import(piece: Buffer): void {
    this.#staging.check();
    for (const cursor = new RecordCursor(piece); cursor.next(); ) {
      const record = cursor.value();
      const session = this.#session(cursor.key().subarray(SESSION_AT, SLOT_AT));
      const txnNumber = txnNumberOf(record);
      if (txnNumber < session.txnNumber) continue;
      if (txnNumber > session.txnNumber) begin(session, txnNumber);
      const positions = [...readOutcomes(record, new Map()).keys()];
      const isKnown = (position: number): boolean => this.outcomeOf(session, txnNumber, position) !== undefined;
      if (session.slots === 0 || !positions.every(isKnown)) this.#append(session, record, positions.at(-1) ?? -1);
    }
  }

  /** Deletes the records of sessions that have written nothing for `RETRY_LIFETIME_MS`. */
  async expire(nowMs: number): Promise<void> {
    const staging = this.#staging;
    const { epoch } = staging;
    this.#forgetIdle();
    const isOld = (record: Buffer): boolean => writtenAtMs(record) < nowMs - RETRY_LIFETIME_MS;
    for await (const page of this.#store.pages(RETRY_RECORDS, { limit: 1000 })) {
      staging.check(epoch);
      for (const cursor = page.cursor(); cursor.next(); ) {
        if (cursor.key().readUInt32BE(SLOT_AT) > 0 || !isOld(cursor.value())) continue;
        const id = cursor.key().subarray(SESSION_AT, SLOT_AT);
        const name = sessionName(id);
        const records = [...this.#records(id)];
        if (!records.every(isOld) || this.#sessions.get(name)?.isInUse) continue;
        for (const slot of records.keys()) staging.set(slotKey(id, slot), undefined);
        this.#sessions.delete(name);
      }
      await staging.commit();
    }
  }

  /** Takes the users' data out of each record, unless it is about one document and the shard still has that. */
  async forgetGoneDocuments(): Promise<void> {
    const staging = this.#staging;
    const { epoch } = staging;
    for await (const page of this.#store.pages(RETRY_RECORDS, { keysOnly: true, limit: 1000 })) {
      staging.check(epoch);
      for (const cursor = page.cursor(); cursor.next(); ) {
        const record = staging.get(cursor.key());
        if (record === undefined) continue;
        const locator = locatorOf(record);
        if (locator.length > 0 && staging.get(documentKey(collectionOf(record), locator))) continue;
        const bare = withoutUserData(record);
        if (!bare.equals(record)) staging.set(Buffer.from(cursor.key()), bare);
      }
      await staging.commit();
    }
  }

  isInUse(session: Buffer): boolean {
    return this.#sessions.get(sessionName(session))?.isInUse === true;
  }

  forgetSessions(): void {
    this.#sessions.clear();
  }

  #forgetIdle(): void {
    for (const [name, { isInUse }] of this.#sessions) if (!isInUse) this.#sessions.delete(name);
  }

  #session(id: Buffer): Session {
    const name = sessionName(id);
    let session = this.#sessions.get(name);
    if (session === undefined) {
      if (this.#sessions.size >= MAX_CACHED_SESSIONS) this.#forgetIdle();
      session = this.#load(id);
      this.#sessions.set(name, session);
    }
    return session;
  }

  #load(id: Buffer): Session {
    // A slice of the shared pool would keep all of that alive.
    const firstKey = Buffer.from(Uint8Array.from(slotKey(id, 0)).buffer);
    const session: Session = {
      id: firstKey.subarray(SESSION_AT, SLOT_AT),
      firstKey,
      txnNumber: -1n,
      slots: 0,
      lastPosition: -1,
      outcomes: undefined,
      ballot: 0,
      isInUse: false,
    };
    for (const record of this.#records(id)) {
      if (session.slots > 0 && txnNumberOf(record) !== session.txnNumber) break;
      session.txnNumber = txnNumberOf(record);
      session.slots++;
      session.lastPosition = Number.POSITIVE_INFINITY;
    }
    return session;
  }

  /** All slots in order. After those of the latest command come what is left of earlier ones. */
  *#records(id: Buffer): Generator<Buffer, void> {
    for (let slot = 0; ; slot++) {
      const record = this.#staging.get(slotKey(id, slot));
      if (record === undefined) return;
      yield record;
    }
  }

  #outcomes(session: Session): Map<number, WriteOutcome> {
    if (session.outcomes === undefined) {
      session.outcomes = new Map();
      for (const record of this.#records(session.id)) {
        if (txnNumberOf(record) !== session.txnNumber) break;
        readOutcomes(record, session.outcomes);
      }
    }
    return session.outcomes;
  }

  #append(session: Session, record: Buffer, lastPosition: number): void {
    const slot = session.slots++;
    this.#staging.set(slot === 0 ? session.firstKey : slotKey(session.id, slot), record);
    session.lastPosition = Math.max(session.lastPosition, lastPosition);
    if (session.outcomes !== undefined) readOutcomes(record, session.outcomes);
  }
}

function checkCurrent(session: Session, txnNumber: bigint): void {
  if (txnNumber >= session.txnNumber) return;
  throw new SherdError(
    Code.TransactionTooOld,
    `txnNumber ${txnNumber} is too old: the session has gone on to ${session.txnNumber}`,
  );
}

function begin(session: Session, txnNumber: bigint): void {
  session.txnNumber = txnNumber;
  session.slots = 0;
  session.lastPosition = -1;
  session.outcomes = undefined;
  session.ballot = 0;
}
