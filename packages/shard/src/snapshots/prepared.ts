import { type ClusterTime, decodeRecord, type ShardAddress, type TransactionId } from "@sherd/protocol";
import { type Budget, Wakeups } from "@sherd/runtime";
import { type KeySpan, stateKey, stateSpan } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { ChangeDetails, ChangeKind } from "../history/notes.ts";
import type { Shard } from "../member/shard.ts";
import type { RetryRecord } from "../staging/retry-format.ts";
import type { Images } from "./read-filter.ts";

/** One write of a transaction to one document. */
export interface TransactionChange extends Images {
  readonly kind: ChangeKind;
  readonly details?: ChangeDetails | undefined;
  readonly statement: number;
}

/** All that a commit needs, so that any later primary can make it. It is stored from the prepare until the outcome. */
export interface PreparedRecord extends TransactionId {
  /** The transaction takes effect no earlier. */
  readonly bound: ClusterTime;
  /** Absent if it is this shard. */
  readonly recoveryShard?: ShardAddress;
  readonly changes: readonly TransactionChange[];
  /** Its document keys and unique keys, as the lock table names them. */
  readonly lockedKeys: readonly string[];
  readonly retry?: RecordedRetry;
}

/** The outcome of a retryable write that a router has run as a transaction. */
export interface RecordedRetry extends RetryRecord {
  readonly session: Buffer;
}

/** The key of a transaction's record of this kind. */
export function transactionKey(kind: StateKind, { session, txnNumber }: TransactionId): Buffer {
  const number = Buffer.allocUnsafe(8);
  number.writeBigInt64BE(txnNumber);
  return stateKey(kind, session, number);
}

/** A transaction whose prepare the store has, and whose outcome it lacks. */
export class Prepared {
  readonly #bytes: Buffer;
  #record: PreparedRecord | undefined;
  isFinished = false;
  waiting: Wakeups | undefined;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get record(): PreparedRecord {
    this.#record ??= decodeRecord<PreparedRecord>(this.#bytes);
    return this.#record;
  }
}

type PreparedParts = Pick<Shard, "store" | "clock" | "watchApplied" | "onRestored">;

/** The prepared transactions as the store has them, on every member. */
export class PreparedSet {
  readonly #shard: PreparedParts;
  readonly #byKey = new Map<string, Prepared>();

  constructor(shard: PreparedParts) {
    this.#shard = shard;
    shard.watchApplied(stateSpan(StateKind.Prepared), (key, value) => this.#absorb(key.toString("latin1"), value));
    shard.onRestored.add(() => this.#load());
    this.#load();
  }

  all(): Iterable<Prepared> {
    return this.#byKey.values();
  }

  /** Resolves once the store has the transaction's outcome. */
  async whenFinished(prepared: Prepared, budget: Budget): Promise<void> {
    const { clock } = this.#shard;
    prepared.waiting ??= new Wakeups(clock);
    budget.onKill(() => prepared.waiting?.wakeAll());
    for (; !prepared.isFinished; budget.check()) await prepared.waiting.next(budget.deadline - clock.now());
  }

  #absorb(name: string, value: Buffer | undefined): void {
    const old = this.#byKey.get(name);
    if (old !== undefined) old.isFinished = true;
    old?.waiting?.wakeAll();
    if (value === undefined) this.#byKey.delete(name);
    else this.#byKey.set(name, new Prepared(Buffer.from(value)));
  }

  #load(): void {
    for (const name of this.#byKey.keys()) this.#absorb(name, undefined);
    for (let rest: KeySpan | undefined = stateSpan(StateKind.Prepared); rest !== undefined; ) {
      const page = this.#shard.store.read(rest);
      for (const cursor = page.cursor(); cursor.next(); ) this.#absorb(cursor.key().toString("latin1"), cursor.value());
      rest = page.rest;
    }
  }
}
