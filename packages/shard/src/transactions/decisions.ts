import {
  type Decision,
  decodeRecord,
  encodeRecord,
  FINISH_TRANSACTION,
  sessionName,
  type TransactionId,
} from "@sherd/protocol";
import { stateKey, stateSpan } from "@sherd/storage";
import { StateKind } from "../collections/state-kind.ts";
import type { Shard } from "../member/shard.ts";
import { transactionKey } from "../snapshots/prepared.ts";
import { callShard } from "./call-shard.ts";

/** How long a client can ask again whether its transaction committed. */
const LIFETIME_MS = 30 * 60_000;

interface DecisionRecord extends Decision {
  readonly writtenAtMs: number;
}

type DecisionParts = Pick<Shard, "store" | "staging" | "network" | "clock">;

/**
 * The commits that this shard decided, as the recovery shard. A session's latest lies under the session's key, so the
 * next writes over it. One that other shards may still ask for is first moved to a key with its number.
 */
export class Decisions {
  readonly #shard: DecisionParts;
  /** By session: the latest decision that all other shards are known to have applied. A new primary knows of none. */
  readonly #completed = new Map<string, bigint>();

  /** By session: the number of its latest decision, if this primary made that and no other shard had a part in it. */
  readonly #decidedAlone = new Map<string, bigint>();

  constructor(shard: DecisionParts) {
    this.#shard = shard;
  }

  find(id: TransactionId): { decision: Decision | null; isSuperseded: boolean } {
    const latest = this.#read(stateKey(StateKind.Decision, id.session));
    if (latest?.txnNumber === id.txnNumber) return { decision: latest, isSuperseded: false };
    const decision = this.#read(transactionKey(StateKind.Decision, id));
    return { decision: decision ?? null, isSuperseded: latest !== undefined && latest.txnNumber > id.txnNumber };
  }

  /** Stage it together with the transaction's changes. */
  stage({ session, txnNumber, commitTime, others }: Decision): void {
    const { staging } = this.#shard;
    const key = stateKey(StateKind.Decision, session);
    const record = { session, txnNumber, commitTime, others, writtenAtMs: staging.openedAtMs };
    const name = sessionName(session);
    const canOverwrite = (this.#decidedAlone.get(name) ?? txnNumber) < txnNumber;
    const known = canOverwrite ? undefined : this.#read(key);
    // A commit that a router was slow with can come after the session's next.
    const [older, newer] = known !== undefined && known.txnNumber > txnNumber ? [record, known] : [known, record];
    if (older !== undefined && !this.#isComplete(older))
      staging.set(transactionKey(StateKind.Decision, older), encodeRecord(older));
    if (newer !== record) return;
    staging.set(key, encodeRecord(record));
    if (others.length === 0) this.#decidedAlone.set(name, txnNumber);
    else this.#decidedAlone.delete(name);
  }

  /** For a new primary: others may have decided since this member last did. */
  forgetLatest(): void {
    this.#decidedAlone.clear();
  }

  complete({ session, txnNumber }: TransactionId): void {
    this.#completed.set(sessionName(session), txnNumber);
  }

  /**
   * Deletes old decisions, once the other shards have applied them. With `all` it has them apply the recent ones too.
   * It gives the number of decisions that a shard out of reach may still need.
   */
  async sweep(all: boolean): Promise<number> {
    const { store, staging, clock } = this.#shard;
    const { epoch } = staging;
    const unreachable = new Set<string>();
    let needed = 0;
    await staging.commit();
    for await (const page of store.pages(stateSpan(StateKind.Decision), { limit: 500 })) {
      for (const cursor = page.cursor(); cursor.next(); ) {
        const record = decodeRecord<DecisionRecord>(cursor.value());
        const isOld = record.writtenAtMs < clock.now() - LIFETIME_MS;
        if (!isOld && !all) continue;
        if (!this.#isComplete(record) && !(await this.#push(record, unreachable))) needed++;
        else if (isOld) {
          staging.check(epoch);
          if (!staging.get(cursor.key())?.equals(cursor.value())) continue;
          staging.set(cursor.key(), undefined);
          this.#completed.delete(sessionName(record.session));
          this.#decidedAlone.delete(sessionName(record.session));
        }
      }
      await staging.commit();
    }
    return needed;
  }

  async #push({ session, txnNumber, commitTime, others }: Decision, unreachable: Set<string>): Promise<boolean> {
    for (const other of others) {
      if (unreachable.has(other.name)) return false;
      await callShard(this.#shard, other, FINISH_TRANSACTION, { session, txnNumber, commitTime }).catch(() =>
        unreachable.add(other.name),
      );
    }
    return others.every(({ name }) => !unreachable.has(name));
  }

  #isComplete({ session, txnNumber, others }: Decision): boolean {
    return others.length === 0 || this.#completed.get(sessionName(session)) === txnNumber;
  }

  #read(key: Buffer): DecisionRecord | undefined {
    const bytes = this.#shard.staging.get(key);
    return bytes && decodeRecord<DecisionRecord>(bytes);
  }
}
