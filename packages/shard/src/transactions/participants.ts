import { randomInt } from "node:crypto";
import { Code, SherdError } from "@sherd/document";
import type { ClusterTime } from "@sherd/protocol";
import {
  KEEP_TRANSACTIONS_MS,
  type Participation,
  sessionName,
  TRANSACTION_LIFETIME_MS,
  type TransactionId,
} from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import type { Past } from "../snapshots/past.ts";
import { noSuchTransaction, Participant, type ParticipantHost } from "./participant.ts";
import { RecentChanges } from "./recent-changes.ts";

const MAX_OPEN_TRANSACTIONS = 10_000;
const SILENCE_MS = 10 * KEEP_TRANSACTIONS_MS;
/** After this long without a transaction, the primary stops noting which documents change. */
const IDLE_MS = 10_000;

/** A session's place, which its next transaction takes over. A `Map` that loses keys all the time slows garbage collection. */
interface Entry {
  participant: Participant | undefined;
  /** That of the store when it joined. None of its views is of an older store. */
  readonly joinTime: ClusterTime;
  readonly endsAtMs: number;
  heardAtMs: number;
}

type ParticipantsParts = ParticipantHost["shard"] & Pick<Shard, "clock" | "acknowledgements" | "openTransactions">;

/** A primary's open transactions, one at most for each session. They are only in memory, and a failover aborts them. */
export class Participants implements ParticipantHost {
  readonly shard: ParticipantsParts;
  readonly past: Past;
  readonly recent: RecentChanges;
  openBytes = 0;
  readonly #bySession = new Map<string, Entry>();
  #lastIncarnation = randomInt(2 ** 47) * 32;
  #lastJoinMs = 0;

  constructor(shard: ParticipantsParts, past: Past) {
    this.shard = shard;
    this.past = past;
    this.recent = new RecentChanges(shard, () => this.#oldestJoinTime());
  }

  /** Aborts what the session had open here. */
  join(id: TransactionId, ageMs: number): Participant {
    const { staging, clock, history, acknowledgements } = this.shard;
    staging.check();
    const name = sessionName(id.session);
    const earlier = this.#bySession.get(name)?.participant;
    if (earlier !== undefined && earlier.txnNumber > id.txnNumber)
      throw new SherdError(
        Code.TransactionTooOld,
        `txnNumber ${id.txnNumber} is too old: the session has gone on to ${earlier.txnNumber}`,
      );
    this.abort(earlier);
    if (this.shard.openTransactions >= MAX_OPEN_TRANSACTIONS)
      throw new SherdError(
        Code.TemporarilyUnavailable,
        `this shard has ${MAX_OPEN_TRANSACTIONS} open transactions; retry later`,
      );
    const participant = new Participant(this, id, ++this.#lastIncarnation);
    participant.uncertainThrough = acknowledgements.latestTimeAgo(ageMs);
    this.#lastJoinMs = clock.monotonicMs();
    const endsAtMs = this.#lastJoinMs + TRANSACTION_LIFETIME_MS - ageMs;
    this.#bySession.set(name, { participant, joinTime: history.position.time, endsAtMs, heardAtMs: this.#lastJoinMs });
    this.shard.openTransactions++;
    this.recent.start();
    return participant;
  }

  /** The open transaction of this number, whatever its incarnation. */
  find({ session, txnNumber }: TransactionId): Participant | undefined {
    const participant = this.#bySession.get(sessionName(session))?.participant;
    return participant?.txnNumber === txnNumber ? participant : undefined;
  }

  /** The state that a statement names, or else `NoSuchTransaction`. The first statement sets its time. */
  require(participation: Participation): Participant {
    const participant = this.find(participation);
    if (participant?.incarnation !== participation.incarnation) throw noSuchTransaction(participation);
    participant.time ||= participation.time;
    return participant;
  }

  keep({ session, txnNumber }: TransactionId): void {
    const entry = this.#bySession.get(sessionName(session));
    if (entry?.participant?.txnNumber === txnNumber) entry.heardAtMs = this.shard.clock.monotonicMs();
  }

  /** Takes a transaction out of the open ones. Its locks become the caller's to release. */
  remove(participant: Participant): void {
    if (participant.isClosed) return;
    participant.close();
    this.shard.openTransactions--;
    (this.#bySession.get(sessionName(participant.session)) as Entry).participant = undefined;
  }

  abort(participant: Participant | undefined): void {
    if (participant === undefined || participant.isClosed) return;
    this.remove(participant);
    this.shard.locks.release(participant.locks);
  }

  /** Aborts those that are too old, and those whose router has fallen silent. */
  sweep(): void {
    const nowMs = this.shard.clock.monotonicMs();
    for (const [name, { participant, endsAtMs, heardAtMs }] of this.#bySession) {
      if (participant === undefined) this.#bySession.delete(name);
      else if (nowMs >= endsAtMs || nowMs - heardAtMs >= SILENCE_MS) this.abort(participant);
    }
    if (this.shard.openTransactions === 0 && nowMs - this.#lastJoinMs >= IDLE_MS) this.recent.stop();
  }

  abortAll(): void {
    for (const { participant } of this.#bySession.values()) this.abort(participant);
    this.#bySession.clear();
    this.recent.stop();
  }

  #oldestJoinTime(): ClusterTime {
    let time = this.shard.history.position.time;
    for (const { participant, joinTime } of this.#bySession.values()) if (participant) time = Math.min(time, joinTime);
    return time;
  }
}
