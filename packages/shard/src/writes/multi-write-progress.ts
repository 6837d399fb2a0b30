// How a statement over many documents is taken up again after a failover, so that it changes each document once.
//
// Such a statement spreads over many log entries, and a new primary may have any number of the first ones. So each entry
// also records how many documents are written by then and, for an update, their keys. When the router sends the request
// again, the statement runs anew and passes over those documents. The last entry replaces all that by the outcome.
//
// Unlike a retry record, this one is about what one shard did, so it does not move with a range. If the range has moved
// before the statement comes again, the statement fails with what it has written.
import { createHash } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import {
  decodeRecord,
  encodeRecord,
  failureOf,
  type Modification,
  type RetryIdentity,
  SimpleOutcome,
  type WriteOutcome,
} from "@sherd/protocol";
import { Batch, RecordCursor, stateKey, stateSpan } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Steps } from "../history/steps.ts";
import type { Shard } from "../member/shard.ts";
import { SeenLocators } from "../search/seen-locators.ts";
import { withoutUserValues } from "../staging/retry-format.ts";
import { RETRY_LIFETIME_MS } from "../staging/retry-records.ts";
import type { Staging } from "../staging/staging.ts";

type ProgressParts = Pick<Shard, "store" | "staging" | "clock">;

/** Stored under the session, the statement's position and a slot. The lists of keys follow it, numbered from 0. */
interface Header {
  readonly txnNumber: bigint;
  /** Of the statement's ranges. One statement can come to a shard twice, for different ones, and then takes two slots. */
  readonly rangesHash: string;
  readonly atMs: number;
  readonly written: number;
  readonly keyLists: number;
  readonly outcome?: WriteOutcome;
}

const HEADER_KEY_BYTES = 26;
const NO_VALUE = Buffer.alloc(0);

function listKey(headerKey: Buffer, list: number): Buffer {
  return stateKey(StateKind.MultiWrite, headerKey.subarray(2), list);
}

function readHeader(staging: Staging, key: Buffer): Header | undefined {
  const bytes = staging.get(key);
  return bytes && decodeRecord<Header>(bytes);
}

function deleteLists(staging: Staging, headerKey: Buffer, count: number): void {
  for (let list = 0; list < count; list++) staging.set(listKey(headerKey, list), undefined);
}

/** One statement's record. The request must have entered its session, which keeps copies of it out. */
export class MultiWriteProgress {
  /** Set if the statement has run to its end before. */
  readonly outcome: WriteOutcome | undefined;
  /** How many documents earlier attempts have written. */
  readonly writtenBefore: number;
  readonly #shard: ProgressParts;
  readonly #key: Buffer;
  readonly #identity: Pick<Header, "txnNumber" | "rangesHash">;
  readonly #isBatch: boolean;
  /** A deleted document cannot be met again. */
  readonly #needsKeys: boolean;
  #keyLists: number;
  /** Those of an earlier command that was given up, to be deleted with the first save. */
  #staleLists: number;
  #written: number;
  #savedWritten: number;
  #unsavedKeys: Batch | undefined;
  #done: SeenLocators | undefined;

  constructor(
    shard: ProgressParts,
    { session, txnNumber, isBatch }: RetryIdentity,
    position: number,
    statement: Modification,
  ) {
    const hash = createHash("sha1");
    for (const { min, max } of [...statement.ranges, ...(statement.leftOver?.ranges ?? [])])
      hash.update(`${min.length} ${max.length} `).update(min).update(max);
    const rangesHash = hash.digest("base64");
    let header: Header | undefined;
    let slot = 0;
    do {
      this.#key = stateKey(StateKind.MultiWrite, session, position, slot++);
      header = readHeader(shard.staging, this.#key);
    } while (header?.txnNumber === txnNumber && header.rangesHash !== rangesHash);
    if (header !== undefined && header.txnNumber > txnNumber)
      throw new SherdError(Code.TransactionTooOld, `txnNumber ${txnNumber} is too old: the session has gone on`);
    const own = header?.txnNumber === txnNumber ? header : undefined;
    this.#shard = shard;
    this.#identity = { txnNumber, rangesHash };
    this.#isBatch = isBatch;
    this.#needsKeys = statement.update !== undefined;
    this.outcome = own?.outcome;
    this.writtenBefore = own?.written ?? 0;
    this.#written = this.writtenBefore;
    this.#savedWritten = this.writtenBefore;
    this.#keyLists = own?.keyLists ?? 0;
    this.#staleLists = own ? 0 : (header?.keyLists ?? 0);
  }

  /** Reads the keys that earlier attempts have written, with a `rest` between two lists. */
  *load(rest: () => Steps<void>): Steps<void> {
    if (this.#done !== undefined || this.#keyLists === 0) return;
    const done = new SeenLocators();
    for (let list = 0; list < this.#keyLists; list++) {
      const keys = new RecordCursor(this.#shard.staging.get(listKey(this.#key, list)) as Buffer);
      while (keys.next()) done.add(keys.bytes, keys.keyStart, keys.keyEnd);
      yield* rest();
    }
    this.#done = done;
  }

  /** Whether an earlier attempt has written this document. */
  isDone(key: Buffer): boolean {
    return this.#done?.has(key, 0, key.length) === true;
  }

  noteWritten(key: Buffer): void {
    this.#written++;
    if (!this.#needsKeys) return;
    this.#unsavedKeys ??= new Batch();
    this.#unsavedKeys.put(key, NO_VALUE);
  }

  /** Call it before every wait, so that the record is in the same log entry as the documents. */
  save(): void {
    if (this.#written === this.#savedWritten) return;
    this.#deleteStaleLists();
    if (this.#unsavedKeys) this.#shard.staging.set(listKey(this.#key, this.#keyLists++), this.#unsavedKeys.bytes);
    this.#unsavedKeys = undefined;
    this.#savedWritten = this.#written;
    this.#stageHeader(undefined);
  }

  /** Records how the statement has ended, and gives that outcome with the work of earlier attempts in it. */
  finish(last: WriteOutcome): WriteOutcome {
    const outcome = this.#withEarlierWork(last);
    const hasEffect =
      this.#written > 0 ||
      (typeof outcome === "number" ? outcome === SimpleOutcome.Written : outcome.upserted !== undefined);
    // In a batch, later statements may make documents match that did not.
    if (outcome === SimpleOutcome.Refused || !(hasEffect || this.#isBatch)) return outcome;
    this.#deleteStaleLists();
    deleteLists(this.#shard.staging, this.#key, this.#keyLists);
    this.#keyLists = 0;
    this.#stageHeader(outcome);
    return outcome;
  }

  /** An attempt that has failed or was refused before its first document knows nothing of the earlier ones. */
  #withEarlierWork(outcome: WriteOutcome): WriteOutcome {
    const written = this.writtenBefore;
    if (written === 0 || (typeof outcome !== "number" && outcome.written >= written)) return outcome;
    const moved = new SherdError(
      Code.QueryPlanKilled,
      "the write was interrupted by a failover, and its documents have moved since",
    );
    return { matched: written, written, error: (typeof outcome !== "number" && outcome.error) || failureOf(moved) };
  }

  #deleteStaleLists(): void {
    deleteLists(this.#shard.staging, this.#key, this.#staleLists);
    this.#staleLists = 0;
  }

  #stageHeader(outcome: WriteOutcome | undefined): void {
    const { staging, clock } = this.#shard;
    const header: Header = {
      ...this.#identity,
      atMs: clock.now(),
      written: this.#written,
      keyLists: this.#keyLists,
      outcome,
    };
    staging.set(this.#key, encodeRecord(header));
  }
}

async function forEachHeader(
  { store, staging }: ProgressParts,
  visit: (key: Buffer, header: Header) => void,
): Promise<void> {
  const { epoch } = staging;
  for await (const page of store.pages(stateSpan(StateKind.MultiWrite), { keysOnly: true, limit: 1000 })) {
    staging.check(epoch);
    for (const cursor = page.cursor(); cursor.next(); ) {
      const key = Buffer.from(cursor.key());
      const header = key.length === HEADER_KEY_BYTES ? readHeader(staging, key) : undefined;
      if (header !== undefined) visit(key, header);
    }
    await staging.commit();
  }
}

/** `isRunning` tells whether a request is at work in a session. */
export function expireMultiWrites(shard: ProgressParts, isRunning: (session: Buffer) => boolean): Promise<void> {
  return forEachHeader(shard, (key, { atMs, keyLists }) => {
    if (atMs >= shard.clock.now() - RETRY_LIFETIME_MS || isRunning(key.subarray(2, 18))) return;
    deleteLists(shard.staging, key, keyLists);
    shard.staging.set(key, undefined);
  });
}

/** For a purge: takes upserted ids and the values in errors out of the outcomes. */
export function forgetMultiWriteValues(shard: ProgressParts): Promise<void> {
  return forEachHeader(shard, (key, header) => {
    const outcome = header.outcome === undefined ? undefined : withoutUserValues(header.outcome);
    if (outcome !== header.outcome) shard.staging.set(key, encodeRecord({ ...header, outcome }));
  });
}
